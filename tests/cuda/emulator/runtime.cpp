// Device memory and streams. Work runs as late as CUDA allows: when its stream is waited for. The
// host may not touch device memory, which AddressSanitizer enforces, and new memory holds NaN.
#include <sanitizer/asan_interface.h>

#include <cstdlib>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include "cuda/device.hpp"
#include "cuda_runtime.h"

namespace {

std::recursive_mutex mutex;
std::map<const char*, size_t> allocations;
std::map<cudaStream_t, std::vector<std::function<bool()>>> queues;
int64_t calls_before_fault = -1, launches = 0;
cudaError_t fault = cudaSuccess;
constexpr int kDevices = 2;
bool has_pools = true;
int queries = 0;
// A context is the address of its flag, which tells whether it was ever created.
bool created[kDevices] = {};
thread_local void* context = nullptr;

int get_context(void** out) { return *out = context, 0; }
int set_context(void* given) { return context = given, 0; }

template <class Work>
cudaError_t call(Work work) {
  const std::lock_guard lock(mutex);
  if (calls_before_fault >= 0 && calls_before_fault-- == 0) return fault;
  return work();
}

bool on_device(const void* memory, size_t bytes) {
  const char* const begin = static_cast<const char*>(memory);
  auto after = allocations.upper_bound(begin);
  if (after == allocations.begin()) return false;
  --after;
  return begin + bytes <= after->first + after->second;
}

cudaError_t drain(cudaStream_t stream) {
  bool fine = true;
  for (const auto& [memory, bytes] : allocations) ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
  for (const auto& work : std::exchange(queues[stream], {})) fine &= work();
  for (const auto& [memory, bytes] : allocations) ASAN_POISON_MEMORY_REGION(memory, bytes);
  return fine ? cudaSuccess : cudaErrorLaunchFailure;
}

cudaError_t queue(cudaStream_t stream, std::function<bool()> work) {
  queues[stream].push_back(std::move(work));
  return cudaSuccess;
}

bool release(void* memory) {
  const bool known = allocations.erase(static_cast<char*>(memory));
  std::free(memory);
  return known;
}

}  // namespace

cudaError_t cudaGetLastError() { return cudaSuccess; }

const char* cudaGetErrorString(cudaError_t status) {
  return status == cudaErrorLaunchFailure ? "the threads of a block parted ways" : "emulated";
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] { return *count = kDevices, cudaSuccess; });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int) {
  return call([&] { return ++queries, std::strcpy(properties->name, "emulator"), cudaSuccess; });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr, int) {
  return call([&] { return *value = has_pools, cudaSuccess; });
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned,
                                             unsigned long long) {
  const bool gets = !std::strcmp(name, "cuCtxGetCurrent");
  *function = gets ? reinterpret_cast<void*>(get_context) : reinterpret_cast<void*>(set_context);
  return cudaSuccess;
}

// As from CUDA 12 on, it creates the device's context.
cudaError_t cudaSetDevice(int device) {
  return call([&] {
    if (device >= kDevices) return cudaErrorInvalidDevice;
    return created[device] = true, context = &created[device], cudaSuccess;
  });
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  return call([&] {
    if (bytes > (size_t{1} << 30) || posix_memalign(memory, 256, bytes))
      return cudaErrorMemoryAllocation;
    std::memset(*memory, 0xff, bytes);
    ASAN_POISON_MEMORY_REGION(*memory, bytes);
    allocations[static_cast<char*>(*memory)] = bytes;
    return cudaSuccess;
  });
}

cudaError_t cudaMallocAsync(void** memory, size_t bytes, cudaStream_t) {
  return has_pools ? cudaMalloc(memory, bytes) : cudaErrorNotSupported;
}

cudaError_t cudaFree(void* memory) {
  const std::lock_guard lock(mutex);
  for (const auto& entry : queues) drain(entry.first);
  return release(memory) ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaFreeAsync(void* memory, cudaStream_t stream) {
  const std::lock_guard lock(mutex);
  return queue(stream, [=] { return release(memory); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    const bool upwards = kind == cudaMemcpyHostToDevice;
    if (on_device(to, bytes) != upwards || on_device(from, bytes) == upwards)
      return cudaErrorInvalidValue;
    // As for pinned memory, the host's is read only when the copy's turn comes.
    return queue(stream, [=] { return std::memcpy(to, from, bytes); });
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const std::lock_guard lock(mutex);
  const cudaError_t status = drain(stream);
  return call([&] { return status; });
}

cudaError_t queue_kernel(const cudaLaunchConfig_t& config, std::function<void()> kernel) {
  return call([&] {
    const unsigned blocks = config.gridDim.x, threads = config.blockDim.x;
    if (!blocks || !threads || threads > 1024 || threads % 32 ||
        config.dynamicSmemBytes > 48 * 1024) {
      return cudaErrorInvalidConfiguration;
    }
    ++launches;
    return queue(config.stream, [=] {
      return emulator::run_grid(blocks, threads, config.dynamicSmemBytes, kernel);
    });
  });
}

#pragma GCC visibility push(default)
extern "C" {

const void* emulator_runtime() { return &crom::cuda::runtime(); }
int emulator_launches() { return static_cast<int>(launches); }
int emulator_queued(cudaStream_t stream) { return static_cast<int>(queues[stream].size()); }

int emulator_queries() { return queries; }
void emulator_set_pools(int supported) { has_pools = supported; }
int emulator_has_current_context() { return context != nullptr; }
// Returns whether there was one.
int emulator_drop_context(int device) { return std::exchange(created[device], false); }

int emulator_allocations() {
  const std::lock_guard lock(mutex);
  for (const auto& entry : queues) drain(entry.first);
  return static_cast<int>(allocations.size());
}

// Makes one later call fail. Returns whether the fault that was set before has struck.
int emulator_fail_after(int calls, int status) {
  fault = static_cast<cudaError_t>(status);
  return std::exchange(calls_before_fault, calls) < 0;
}
}
#pragma GCC visibility pop
