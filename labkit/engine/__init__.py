"""What every iterative fit shares: a few parameters for the whole movement, and a few coordinates in each frame.

`model` declares the bodies, `markers` compares them with a recording, and `solver` minimises the difference.
`uncertainty`, `prior` and `q_map` say how far the minimum can be trusted. Everything is in degrees and mm.
"""
