"""The run file, the results file, the calibration library, and other programs' formats."""
