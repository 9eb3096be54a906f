// What CUDA's entry points share. Each has one thread for each point.

#define DT_THREAD (blockIdx.x * blockDim.x + threadIdx.x)

DT_FN dt_vec3 dt_load(const float* vectors, size_t i) {
    return dt_v3(vectors[3 * i], vectors[3 * i + 1], vectors[3 * i + 2]);
}

DT_FN void dt_store(float* vectors, size_t i, dt_vec3 value) {
    vectors[3 * i] = value.x;
    vectors[3 * i + 1] = value.y;
    vectors[3 * i + 2] = value.z;
}
