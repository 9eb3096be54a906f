"""The files, and the classes that `dagtex.load` returns.

It takes a DAG and each layer's values, and gives a texture set. It saves, loads and checks all
three kinds of bake, reads and writes presets, and lays bakes out for a GPU.
"""
