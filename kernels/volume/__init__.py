"""Block-compressed scalar volumes (S3Dc, Yela, Navazo and Vázquez, 2008)."""
