"""Between a table and the variables of a result. An error is `NAME_error` in the one, and `NAME_std` in the other."""

import re
from typing import Any

import pandas as pd
import xarray as xr

_TIME_ENCODING = {"units": "milliseconds since 1970-01-01", "dtype": "int64", "_FillValue": -(2**63)}


def as_variables(table: pd.DataFrame, dimension: str, prefix: str = "") -> dict[str, xr.Variable]:
    """netCDF has no time zones and no missing text: times are in UTC, and such text is empty."""

    def variable(column: pd.Series) -> xr.Variable:
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            return xr.Variable(dimension, column.dt.tz_convert(None).to_numpy("M8[ns]"), encoding=_TIME_ENCODING)
        numeric = pd.api.types.is_numeric_dtype(column)
        return xr.Variable(dimension, column.to_numpy() if numeric else column.fillna("").to_numpy(str))

    return {prefix + re.sub("_error$", "_std", name): variable(column) for name, column in table.items()}


def as_table(source: Any, dimension: str, prefix: str = "") -> Any:
    """The rows along one dimension of a result, or of its `to_dataframe()`. Anything else is left for its checks."""
    if isinstance(source, xr.Dataset):
        source = source.drop_dims([name for name in source.dims if name != dimension])
        source = source if dimension in source.dims else source.expand_dims(dimension)
        source = source[[name for name in source if str(name).startswith(prefix)]].to_dataframe()
        source = source.rename(columns=lambda name: name.removeprefix(prefix))
        source = source.assign(**{name: source[name].dt.tz_localize("UTC") for name in source.select_dtypes("M8")})
    if not isinstance(source, pd.DataFrame):
        return source
    if source.index.name == dimension:
        source = source.reset_index(drop=dimension in source or pd.api.types.is_integer_dtype(source.index))
    errors = {name: re.sub("_std$", "_error", str(name)) for name in source}
    return source.rename(columns={name: error for name, error in errors.items() if error not in source})
