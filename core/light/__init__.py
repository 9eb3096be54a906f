"""Light and ambient occlusion from probes."""
