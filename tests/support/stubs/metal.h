// GLSL's words under the rules of Metal, which is C++ on clang's vectors. Nothing here has a body,
// since shaders are only compiled against it. As in Metal:
//  - a struct has no constructor, and a vector never converts to another by itself;
//  - comparing vectors gives a vector, which is no condition;
//  - literals are floats, and the words at the end of this file are taken.
template <class T, int N> using Vector = T __attribute__((ext_vector_type(N)));
typedef unsigned int uint;

template <class T> struct Width { static const int value = 1; };
template <class T, int N> struct Width<Vector<T, N>> { static const int value = N; };
template <class T, int N, class... Parts> Vector<T, N> construct(Parts...) {
    static_assert((Width<Parts>::value + ...) == N || (Width<Parts>::value + ...) == 1);
    return {};
}

#define VECTORS(name, T) typedef Vector<T, 2> name##2; typedef Vector<T, 3> name##3; typedef Vector<T, 4> name##4;
VECTORS(vec, float) VECTORS(ivec, int) VECTORS(uvec, uint)
#define vec2(...) construct<float, 2>(__VA_ARGS__)
#define vec3(...) construct<float, 3>(__VA_ARGS__)
#define vec4(...) construct<float, 4>(__VA_ARGS__)
#define ivec2(...) construct<int, 2>(__VA_ARGS__)
#define uvec4(...) construct<uint, 4>(__VA_ARGS__)

struct mat3 { mat3(vec3, vec3, vec3); };
struct mat4 {};
vec3 operator*(mat3, vec3), operator*(vec3, mat3);
vec4 operator*(mat4, vec4);
mat3 inverse(mat3);

#define FOR_EACH_WIDTH(declare) declare(float) declare(vec2) declare(vec3) declare(vec4)
#define OF_FLOATS(T) \
    T abs(T), floor(T), fract(T), sqrt(T), exp(T), exp2(T), log2(T), cos(T), sin(T), normalize(T), dFdx(T), dFdy(T); \
    T pow(T, T), min(T, T), max(T, T), clamp(T, T, T), mix(T, T, T), step(T, T); \
    float length(T), dot(T, T);
FOR_EACH_WIDTH(OF_FLOATS)
int min(int, int), max(int, int);
ivec2 clamp(ivec2, ivec2, ivec2);
vec3 cross(vec3, vec3);
ivec4 equal(vec4, vec4);
bool all(ivec4);
float uintBitsToFloat(uint);
vec4 uintBitsToFloat(uvec4);

struct sampler2D {};
struct level { explicit level(float); };
vec4 texelFetch(sampler2D, ivec2, int), sample_at(sampler2D, vec2, level);
ivec2 textureSize(sampler2D, int);
#define textureLod(texture, place, lod) sample_at(texture, place, level(lod))
#define discard return

#define constant @
#define device @
#define fragment @
#define half @
#define kernel @
#define sampler @
#define thread @
#define threadgroup @
#define vertex @
