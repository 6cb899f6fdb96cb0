// Checked calls to the CUDA runtime.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "cuda/device.hpp"

namespace crom::cuda {

constexpr int kThreads = 256, kWarp = 32;
// Enough to fill any GPU. A kernel strides over what is left.
constexpr int64_t kMostBlocks = 1024;

inline void check(cudaError_t status) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or the next caller, PyTorch perhaps, would find it
  const std::string cause = std::string(" (") + cudaGetErrorString(status) + "). ";
  switch (status) {
    case cudaErrorInsufficientDriver:
    case cudaErrorStubLibrary:
      throw Failure("there is no NVIDIA driver, or it is too old" + cause +
                    "Install a current one, or use device='cpu'.");
    case cudaErrorNoDevice:
    case cudaErrorInvalidDevice:
      throw Failure("there is no such CUDA device" + cause +
                    "Check CUDA_VISIBLE_DEVICES, or use device='cpu'.");
    case cudaErrorNoKernelImageForDevice:
      throw Failure("this GPU is older than any that the kernels were built for" + cause +
                    "Use device='cpu'.");
    case cudaErrorMemoryAllocation:
      throw Failure("the GPU has no memory left" + cause + "Ask for less at a time.");
    default:
      throw Failure("a CUDA call failed" + cause + "Restart the process, or use device='cpu'.");
  }
}

// A destructor has nobody to tell. A fault that lasts is found by the next call.
inline void check_in_destructor(cudaError_t status) {
  if (status != cudaSuccess) cudaGetLastError();
}

inline cudaStream_t stream_of(Place place) { return reinterpret_cast<cudaStream_t>(place.stream); }

// Makes a GPU the thread's current one, and gives the caller theirs back.
class OnDevice {
 public:
  explicit OnDevice(int device) {
    check(cudaGetDevice(&before_));
    check(cudaSetDevice(device));
  }
  OnDevice(const OnDevice&) = delete;
  ~OnDevice() { check_in_destructor(cudaSetDevice(before_)); }

 private:
  int before_ = 0;
};

template <class Free>
std::shared_ptr<void> owned(int device, void* memory, Free release) {
  return {memory, [=](void* pointer) {
            int before = 0;
            check_in_destructor(cudaGetDevice(&before));
            check_in_destructor(cudaSetDevice(device));
            check_in_destructor(release(pointer));
            check_in_destructor(cudaSetDevice(before));
          }};
}

// For work on one stream.
inline std::shared_ptr<void> allocate(Place place, size_t bytes) {
  void* memory = nullptr;
  check(cudaMallocAsync(&memory, std::max<size_t>(bytes, 1), stream_of(place)));
  return owned(place.device, memory, [=](void* p) { return cudaFreeAsync(p, stream_of(place)); });
}

inline void upload(Place place, const void* from, void* to, size_t bytes) {
  if (bytes) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_of(place)));
}

inline void download(Place place, const void* from, void* to, size_t bytes) {
  if (bytes) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_of(place)));
  check(cudaStreamSynchronize(stream_of(place)));
}

inline int64_t blocks_for(int64_t items, int64_t per_block = kThreads) {
  return std::min((items + per_block - 1) / per_block, kMostBlocks);
}

template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), Place place, int64_t blocks, size_t shared_bytes,
            Arguments... arguments) {
  if (blocks == 0) return;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(kThreads);
  config.dynamicSmemBytes = shared_bytes;
  config.stream = stream_of(place);
  check(cudaLaunchKernelEx(&config, kernel, arguments...));
}

// Many arrays in one allocation and one copy, usable from any stream.
class Arena {
 public:
  // Calls arrange(*this) twice: to measure, and then with the true addresses.
  template <class Arrange>
  Arena(int device, Arrange arrange) {
    arrange(*this);
    void* memory = nullptr;
    check(cudaMalloc(&memory, copied_ + reserved_ + 1));
    memory_ = owned(device, memory, [](void* p) { return cudaFree(p); });
    staged_.resize(copied_);
    reserved_ = std::exchange(copied_, 0);
    arrange(*this);
    upload({device}, staged_.data(), memory, staged_.size());
    check(cudaStreamSynchronize(nullptr));
    staged_ = {};
  }

  // Null stays null.
  template <class T>
  T* copy(const T* from, int64_t count) {
    if (!from) return nullptr;
    if (memory_ && count) std::memcpy(&staged_[copied_], from, count * sizeof(T));
    return take<T>(copied_, count);
  }

  template <class T>
  T* reserve(int64_t count) {
    return take<T>(reserved_, count);
  }

 private:
  template <class T>
  T* take(size_t& used, int64_t count) {
    const size_t at = std::exchange(used, used + (count * sizeof(T) + 63) / 64 * 64);
    return memory_ ? reinterpret_cast<T*>(static_cast<char*>(memory_.get()) + at) : nullptr;
  }

  size_t copied_ = 0, reserved_ = 0;
  std::shared_ptr<void> memory_;
  std::vector<char> staged_;
};

}  // namespace crom::cuda
