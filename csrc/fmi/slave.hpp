// What FMI 2 and FMI 3 share: an instance, its phases, its states, and how it reports a fault.
#pragma once

#include <cstring>
#include <functional>

#include "instance/instance.hpp"
#include "instance/package.hpp"

namespace crom {

// A value reference counts the instance's variables. Then come error_estimate, trusted and the
// time. A call that fails throws std::exception.
class Slave {
 public:
  using Logger = std::function<void(const char* message)>;
  using State = std::vector<double>;
  enum Phase { kInstantiated = 1, kInitialising = 2, kStepping = 4, kTerminated = 8 };

  // Null if that fails. `folder` gives the path of the resources.
  template <class Folder>
  static Slave* create(Folder folder, const char* token, const Logger& log) noexcept {
    try {
      auto slave = std::unique_ptr<Slave>(new Slave(folder() + "/model.bin", log));
      if (!token || slave->instance_.token() != token)
        throw std::invalid_argument("the description and the resources are of two exports");
      return slave.release();
    } catch (const std::exception& error) {
      return log(error.what()), nullptr;
    }
  }

  // Returns whether `call` succeeded, and logs why not.
  template <class Call>
  static bool attempt(void* instance, Call call) noexcept {
    if (!instance) return false;
    try {
      return call(*static_cast<Slave*>(instance)), true;
    } catch (const std::exception& error) {
      return static_cast<Slave*>(instance)->log_(error.what()), false;
    }
  }

  static void require(bool holds, const char* fault) {
    if (!holds) throw std::invalid_argument(fault);
  }

  void go(int from, Phase to) {
    require(phase_ & from, "this call is not allowed in the present state");
    if (to == kStepping) instance_.outputs();
    phase_ = to;
  }

  void start_at(double time) {
    require(phase_ == kInstantiated && std::isfinite(time),
            "the start time must be finite, and be set before the initialisation");
    start_time_ = time;
  }

  void reset() { instance_.reset(), phase_ = kInstantiated, start_time_ = 0; }
  double time() const { return start_time_ + instance_.time(); }

  void step(double from, double duration) {
    require(phase_ == kStepping, "a step is not allowed in the present state");
    require(std::abs(from - time()) <=
                kSlack * std::max(instance_.dt(), duration) + 1e-7 * std::abs(from),
            "a step must begin where the last one ended");
    // To its end, so that the importer's rounding does not add up.
    instance_.advance(duration > 0 ? std::max(from + duration - time(), 0.0) : duration);
  }

  void set(const unsigned* references, size_t count, const double* values) {
    require(phase_ != kTerminated, "nothing can be set once it is terminated");
    require(!count || (references && values), "an argument is null");
    for (size_t i = 0; i < count; ++i) instance_.set(references[i], values[i]);
  }

  void get(const unsigned* references, size_t count, double* values) {
    require(!count || (references && values), "an argument is null");
    for (size_t i = 0; i < count; ++i) {
      const size_t reference = references[i];
      values[i] = reference == added(0)   ? instance_.estimate()
                  : reference == added(2) ? time()
                                          : instance_.get(reference);
    }
  }

  template <class Boolean>
  void get_booleans(const unsigned* references, size_t count, Boolean* values) {
    require(!count || (references && values), "an argument is null");
    for (size_t i = 0; i < count; ++i) {
      require(references[i] == added(1), "there is no such variable");
      values[i] = instance_.is_trusted();
    }
  }

  // Into the state that `place` holds, or else into a new one.
  void get_state(void** place) {
    require(place, "an argument is null");
    State state(kHeader + instance_.state_size());
    state[0] = fingerprint(), state[1] = phase_, state[2] = start_time_;
    instance_.save(state.data() + kHeader);
    if (!*place) *place = new State;
    *static_cast<State*>(*place) = std::move(state);
  }

  void set_state(const void* given) {
    const State& state = checked(given);
    instance_.restore(state.data() + kHeader);
    phase_ = static_cast<Phase>(static_cast<int>(state[1])), start_time_ = state[2];
  }

  static void free_state(void** place) {
    if (place) delete static_cast<State*>(*place), *place = nullptr;
  }

  // A serialised state is its numbers, and then their checksum.
  void serialised_size(const void* given, size_t* size) const {
    require(size, "an argument is null");
    *size = sizeof(double) * checked(given).size() + sizeof(uint32_t);
  }

  void serialise(const void* given, void* bytes, size_t size) const {
    const size_t length = sizeof(double) * checked(given).size();
    const uint32_t sum = crc32(checked(given).data(), length);
    require(bytes && size >= length + sizeof sum, "the buffer is too short for the state");
    std::memcpy(bytes, checked(given).data(), length);
    std::memcpy(static_cast<char*>(bytes) + length, &sum, sizeof sum);
  }

  void deserialise(const void* bytes, size_t size, void** place) const {
    auto state = std::make_unique<State>(kHeader + instance_.state_size());
    const size_t length = sizeof(double) * state->size();
    uint32_t sum = 0;
    require(bytes && place && size >= length + sizeof sum,
            "the state is cut short, or another model's");
    std::memcpy(state->data(), bytes, length);
    std::memcpy(&sum, static_cast<const char*>(bytes) + length, sizeof sum);
    require(sum == crc32(bytes, length), "the state is damaged, or another model's");
    checked(state.get());
    *place = state.release();
  }

 private:
  static constexpr size_t kHeader = 3;
  // Of a step, by which the importer's time may differ from the model's.
  static constexpr double kSlack = 1e-3;

  Slave(const std::string& path, Logger log) : instance_(path), log_(std::move(log)) {}

  size_t added(int number) const { return instance_.names().size() + number; }
  double fingerprint() const { return crc32(instance_.token().data(), instance_.token().size()); }

  const State& checked(const void* given) const {
    const auto* const state = static_cast<const State*>(given);
    require(state && state->size() == kHeader + instance_.state_size() &&
                (*state)[0] == fingerprint() && (*state)[1] >= kInstantiated &&
                (*state)[1] <= kTerminated,
            "the state is another model's");
    return *state;
  }

  Instance instance_;
  const Logger log_;
  Phase phase_ = kInstantiated;
  double start_time_ = 0;
};

}  // namespace crom
