"""The paper's optimisers, which alternate between MMSE receivers and the phases."""
