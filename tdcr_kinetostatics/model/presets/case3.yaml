# Wu et al., Case 3: a rod that shortens under tension.
length: 0.4
youngs_modulus: 2.0e+9
density: 11970
gravity: [0, -9.81]
diameter: 0.004
tendon_spacing: 0.02
axial_stiffness_scale: 0.007
