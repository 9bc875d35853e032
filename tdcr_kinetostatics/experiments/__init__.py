"""Tables, bags, error metrics, calibration, reports and the paper's studies."""
