<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/jtomo">
    <event publicID="smi:local/jtomo/0">
      <preferredOriginID>smi:local/jtomo/0/origin</preferredOriginID>
      <description>
        <text>19960218T000542</text>
      </description>
      <origin publicID="smi:local/jtomo/0/origin">
        <time>
          <value>1996-02-17T23:59:59.520000Z</value>
          <uncertainty>0.6013962604250152</uncertainty>
        </time>
        <latitude>
          <value>-22.30770552129206</value>
        </latitude>
        <longitude>
          <value>-113.6067472707421</value>
        </longitude>
        <quality>
          <usedPhaseCount>4</usedPhaseCount>
          <standardError>0.1529860851545407</standardError>
        </quality>
        <originUncertainty>
          <preferredDescription>uncertainty ellipse</preferredDescription>
          <minHorizontalUncertainty>1538.057874325922</minHorizontalUncertainty>
          <maxHorizontalUncertainty>6306.4275011904565</maxHorizontalUncertainty>
          <azimuthMaxHorizontalUncertainty>65.32591949227755</azimuthMaxHorizontalUncertainty>
          <confidenceLevel>95.0</confidenceLevel>
        </originUncertainty>
      </origin>
    </event>
  </eventParameters>
</q:quakeml>
