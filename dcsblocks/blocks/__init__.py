"""Function blocks: how one is declared, what they share, and (in `library`) one type a file.

Nothing here imports numba. The methods a scan calls are plain scalar Python that `engine.compiler` compiles.
Inside a block every duration, `dt` included, is in minutes.
"""
