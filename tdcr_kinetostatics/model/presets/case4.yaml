# Wu et al., Case 4: tapered, compressible, with converging tendons.
length: 0.4
youngs_modulus: 2.0e+9
density: 11970
gravity: [0, -9.81]
diameter: {poly: [0.006, -0.003]}
tendon_spacing: {poly: [0.02, 0, 0, -0.015]}
axial_stiffness_scale: 0.007
