# Wu et al., Case 2: a tapered rod.
length: 0.4
youngs_modulus: 2.0e+9
density: 11970
gravity: [0, -9.81]
diameter: {poly: [0.006, -0.003]}
tendon_spacing: 0.02
