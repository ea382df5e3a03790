// What every kernel shares. No header is included, as bare NVRTC has none.
//
// Kernels give the same result for any number and size of blocks. No thread returns before a
// barrier. Codes lie raters x subjects, so neighbouring threads read neighbouring words.

typedef long long i64;
typedef unsigned long long u64;

#define KERNEL extern "C" __global__ void

// Each index below n once: over the threads of the grid, or of one block.
#define GRID_LOOP(i, n) \
    for (i64 i = (i64)blockIdx.x * blockDim.x + threadIdx.x; i < (n); i += (i64)gridDim.x * blockDim.x)
#define BLOCK_LOOP(i, n) for (i64 i = threadIdx.x; i < (n); i += blockDim.x)

// Cells of 8 bytes in a block's own table. A larger table is updated in global memory.
#define SHARED_CELLS 2048

// SplitMix64, as in urn.py.
#define GOLDEN 0x9E3779B97F4A7C15ULL

__device__ inline u64 scramble(u64 state) {
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9ULL;
    state = (state ^ (state >> 27)) * 0x94D049BB133111EBULL;
    return state ^ (state >> 31);
}

// A histogram in `local` if it fits, else straight in `global`. All threads make all three calls.
template <typename T>
struct Histogram {
    T* local;
    T* global;
    i64 size;

    __device__ void clear() {
        if (size <= SHARED_CELLS) BLOCK_LOOP(cell, size) local[cell] = 0;
        __syncthreads();
    }
    __device__ void add(i64 cell, T amount) {
        atomicAdd((size <= SHARED_CELLS ? local : global) + cell, amount);
    }
    __device__ void flush() {
        __syncthreads();
        if (size <= SHARED_CELLS) BLOCK_LOOP(cell, size) if (local[cell] != 0) atomicAdd(global + cell, local[cell]);
    }
};

// The distance between two codes; a matrix of width 0 means nominal.
__device__ inline double apart(const double* matrix, i64 width, int i, int j) {
    return width ? matrix[i * width + j] : (double)(i != j);
}
