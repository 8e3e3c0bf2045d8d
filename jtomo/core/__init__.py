"""What all packages share: errors, checks, labels and progress. It is no part of the public interface."""
