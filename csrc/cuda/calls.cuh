// Checked calls to the CUDA runtime.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "cuda/device.hpp"

namespace crom::cuda {

constexpr int kThreads = 256, kWarp = 32;
// Enough to fill any GPU. A kernel strides over what is left.
constexpr int64_t kMostBlocks = 1024;
constexpr int kOldestDriver = CUDART_VERSION >= 13000 ? 580 : CUDART_VERSION >= 12000 ? 525 : 450;

inline void check(cudaError_t status) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or the next caller, PyTorch perhaps, would find it
  const std::string cause = std::string(" (") + cudaGetErrorString(status) + "). ";
  switch (status) {
    case cudaErrorInsufficientDriver:
    case cudaErrorStubLibrary:
      throw Failure("there is no NVIDIA driver, or it is too old" + cause +
                    "This build, for CUDA " + std::to_string(CUDART_VERSION / 1000) +
                    ", needs driver " + std::to_string(kOldestDriver) +
                    " or newer. Install one, or use device='cpu'.");
    case cudaErrorInitializationError:
      throw Failure("CUDA could not start" + cause +
                    "It does not survive a fork: start processes by 'spawn', or use device='cpu'.");
    case cudaErrorLaunchTimeout:
      throw Failure("the display's watchdog stopped a kernel" + cause +
                    "Restart the process, and use fewer samples or a GPU with no display.");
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

// The driver's calls for the thread's context. The runtime finds them, so no driver is linked.
struct Contexts {
  int (*get)(void** context) = nullptr;
  int (*set)(void* context) = nullptr;

  template <class Function>
  static void find(const char* name, Function& function) {
    void* found = nullptr;
#if CUDART_VERSION >= 12050
    check(cudaGetDriverEntryPointByVersion(name, &found, 12000, cudaEnableDefault));
#else
    check(cudaGetDriverEntryPoint(name, &found, cudaEnableDefault));
#endif
    if (!found) check(cudaErrorInsufficientDriver);
    function = reinterpret_cast<Function>(found);
  }

  Contexts() { find("cuCtxGetCurrent", get), find("cuCtxSetCurrent", set); }
};

// Makes a GPU the thread's current one, and gives the caller their context back, or none.
// cudaSetDevice could not: it would create one on GPU 0, which takes hundreds of megabytes.
class OnDevice {
 public:
  explicit OnDevice(int device) {
    if (contexts().get(&before_) != 0) before_ = nullptr;
    check(cudaSetDevice(device));
  }
  OnDevice(const OnDevice&) = delete;
  ~OnDevice() { contexts().set(before_); }

 private:
  static const Contexts& contexts() {
    static const Contexts found;
    return found;
  }

  void* before_ = nullptr;
};

template <class Free>
std::shared_ptr<void> owned(int device, void* memory, Free release) {
  return {memory, [=](void* pointer) {
            std::optional<OnDevice> current;
            try {
              current.emplace(device);
            } catch (const Failure&) {  // the memory may still be freed
            }
            check_in_destructor(release(pointer));
          }};
}

// For work on one stream. Some drivers and virtual GPUs have no stream-ordered memory.
inline std::shared_ptr<void> allocate(Place place, size_t bytes) {
  void* memory = nullptr;
  int pooled = 0;
  check(cudaDeviceGetAttribute(&pooled, cudaDevAttrMemoryPoolsSupported, place.device));
  bytes = std::max<size_t>(bytes, 1);
  check(pooled ? cudaMallocAsync(&memory, bytes, stream_of(place)) : cudaMalloc(&memory, bytes));
  return owned(place.device, memory, [=](void* p) {
    if (pooled) return cudaFreeAsync(p, stream_of(place));
    check_in_destructor(cudaStreamSynchronize(stream_of(place)));
    return cudaFree(p);
  });
}

// It waits, since the copy of pinned memory happens later, when its owner may have changed it.
inline void upload(Place place, const void* from, void* to, size_t bytes) {
  if (bytes) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_of(place)));
  check(cudaStreamSynchronize(stream_of(place)));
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
