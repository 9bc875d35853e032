# The colour camera's optical frame in base_link, from `tdcr calibrate-camera`.
version: 1
serial: "012345678901"
position: [0.297236884, 0.229583892, 0.644700189]
rotation:
  - [0.976971300, 0.035840172, -0.210339158]
  - [-0.035984369, -0.943996345, -0.327987845]
  - [-0.210314538, 0.328003633, -0.920967650]
reprojection_error: 0.031
