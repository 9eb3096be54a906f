"""The words of a shadow set. `docs/format.md` draws this layout.

Depth is kept as nearness: 0 is infinitely far, and planes stay planes under perspective.
"""

# The set starts with its number of lights and each light's offset. A light's own offsets count
# from its start.
LIGHT_FRAMES, LIGHT_SAMPLES, LIGHT_FACES, LIGHT_RESOLUTION = range(4)
LIGHT_HEIGHT, LIGHT_TOP_LEVELS, LIGHT_PLANES, LIGHT_NODES = range(4, 8)
LIGHT_CONE = 8  # a unit axis, and the least cosine that is lit
LIGHT_VIEWS = 12

VIEW_MATRIX = 0  # four rows of four floats give texel x, texel y and nearness, each times w; and w
VIEW_EYE = 16  # the light's position and 1, or the direction toward it and 0
VIEW_TEXEL = 20  # a texel's width in the world where w is 1
VIEW_PLANES = 21  # four rows: times a stored plane, they give a, b and c, each times d; and d
VIEW_TOP = 37  # its tree's dense grid of entries: node << 1 | 1, or value << 1
VIEW_LAYER = 38  # which of that tree's maps it is
VIEW_SIZE = 39

# A node is 16-bit halves: a header, new values for the registers A and B, and each child's data.
# The header has three bits for each child's kind, and two for the halves of each register.
CHILD_A, CHILD_B = 0, 1  # empty children: they are an inherited register
CHILD_BITS = 2  # 4×4 texels in Morton order, each A (0) or B (1)
CHILD_SHORT, CHILD_LONG = 3, 6  # a leaf's value
CHILD_NEAR, CHILD_EARLY, CHILD_FAR = 4, 5, 7  # a node: halves back, or halves from the first node
CHILD_HALVES = 0b10_10_01_01_01_01_00_00  # two bits for each kind

# A fork chooses its child by two bits of the layer and not by the texel. It has this in place of
# A's size, and which two bits in place of B's.
FORK = 3
TREE_LAYERS = 256

# A value is plane << 1 | 1, or nearness << 1 in 30 bits. A short one lacks its low 15 bits.
DEPTH_BITS = 30
SHORT_SHIFT = 15

# The sharp lamps of a lighting bake are a record of floats for each light of its shadow set.
LAMP_INTENSITY, LAMP_RADIUS = 0, 3
LAMP_BLEND = 4  # how fast a spot's light rises with the cosine inside its cone; 0 for other lamps
LAMP_IS_FLAT = 5  # 1 for an area lamp, whose light falls with the cosine to its axis
LAMP_RANGE = 6  # 1 / the square of the distance at which its light is all in the cells, or 0
LAMP_IS_MATTE = 7  # 1 if it makes no highlight
LAMP_SIZE = 8
RANGE_FADE = 0.6  # the share of that square over which it passes to them, by a smoothstep

# The fast layout of sharp lamps has no hierarchies, so its views end in other words.
FLAT_LINKS, FLAT_BOUNDS = 21, 22  # where its two grids start in the set
FLAT_LEVELS, FLAT_VIEW_SIZE = 23, 24  # of their cells
LINK_PLANE, LINK_NODE = 1, 3  # a link is a texel's place plus one of these, or else a nearness << 1
LIST_BITS = 10  # of the length of a list of lamps
