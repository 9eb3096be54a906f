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

# The fast layout has tiles for surfaces, and bricks for the air. A texel follows the header.
BRICK_TABLES = TILE_ATLAS = 8
TILE_PARTITIONS = 9  # where BC7's table is
TILE_OBJECTS = 12  # and then one for each object
# The kinds of a tile tree's nodes. A tile's kind is its depth axis, plus the first if it is thick.
NODE_THICK, NODE_GRID, NODE_PLANE = 3, 6, 7
TILE_READS = 24  # after which a lookup that has some light blends in no more
TILE_SPAN = 7  # voxels in the finest cell of a tree of maps; with its border, a tile then has 8
NODE_SIDE = 31  # the most blocks or texels along an axis
BRICK_WAS_TAKEN = 1  # a brick that belongs in this slot of the table lies in a later one
CHECK_X, CHECK_Y, CHECK_Z, CHECK_TREE = 0x2C1B3C6D, 0x5BD1E995, 0x297A2D39, 0x68E31DA5
