"""Computing the layers that come from Cycles: light and ambient occlusion.

It takes a mesh's chunks of voxels, the scene and a tracer. It gives denoised, compressed pages for
each instance.
"""
