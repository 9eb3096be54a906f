"""The words of a texture set. `docs/format.md` draws this layout; offsets count words."""

MAP_COUNT, MAPS, OBJECT_COUNT, OBJECTS, ROOTS, DAG = range(6)
MIPS = 6  # 1 if nodes have values of their own, and 0 if voxels alone have
CURVE = 7  # the first state of the curve that orders the values, or 0 for Morton's
HEADER_SIZE = 8

MAP_TABLE, MAP_CHANNELS, MAP_ENCODING, MAP_WIDE, MAP_PER_INSTANCE, MAP_CODEC = range(6)
MAP_KIND, MAP_CONSTANTS, MAP_SIZE = 6, 7, 8

OBJECT_MATRIX = 0  # three rows of four floats, from the object's space to its grid
OBJECT_FIRST_ROOT, OBJECT_ROOT_COUNT, OBJECT_HEIGHT, OBJECT_DOUBLE_SIDED = range(12, 16)
ADAPTIVE = 2  # in place of 1 as DOUBLE_SIDED: it is a lighting bake, with cells of any level
OBJECT_FIRST_PAGE = 16  # two words: in maps that instances share, and in those they do not
OBJECT_SIZE = 18

ROOT_NODE, ROOT_FIRST_VALUE, ROOT_PART, ROOT_AXIS = range(4)
ROOT_SIZE = 6

ANY_PART = -1
NEAREST, TRILINEAR, QUADLINEAR, MULTISAMPLE, ANISOTROPIC = range(5)

# The fast layout puts four words after the header, and then one texel for each lit object.
BRICK_TABLES, BRICK_OBJECTS = 8, 12
BRICK_WAS_TAKEN = 1  # a brick that belongs in this slot of the table lies in a later one
BRICK_HAS_WALLS, BRICK_HAS_FINER = 2, 4
INNER_BRICKS = 32
CHECK_X, CHECK_Y, CHECK_Z, CHECK_TREE = 0x2C1B3C6D, 0x5BD1E995, 0x297A2D39, 0x68E31DA5
