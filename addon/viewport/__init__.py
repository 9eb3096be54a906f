"""The live preview in the 3D viewport. It takes bakes and the scene, and draws them each frame."""
