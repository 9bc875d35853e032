# Wu et al., Case 1: the tendons converge toward the tip.
length: 0.4
youngs_modulus: 2.0e+9
density: 11970
gravity: [0, -9.81]
diameter: 0.004
tendon_spacing: {poly: [0.02, 0, 0, -0.015]}
