// FMI 2.0 for co-simulation.
#include <cctype>

#include "fmi/slave.hpp"
#include "fmi2Functions.h"

using crom::Slave;

namespace {

template <class Call>
fmi2Status attempt(fmi2Component c, Call call) {
  return Slave::attempt(c, call) ? fmi2OK : fmi2Error;
}

fmi2Status none_of(fmi2Component c, size_t count) {
  return attempt(c, [&](Slave&) { Slave::require(!count, "there is no such variable"); });
}

fmi2Status unsupported(fmi2Component c) {
  return attempt(c, [](Slave&) { Slave::require(false, "this function is not supported"); });
}

// From file:/path, file:///path, or on Windows file:///C:/path and file://server/path.
std::string path_of(const char* uri) {
  Slave::require(uri && std::strncmp(uri, "file:", 5) == 0, "the resources need a file: address");
  std::string path;
  for (const char* next = uri + 5; *next; ++next) {
    const auto is_digit = [&](int i) { return std::isxdigit(static_cast<unsigned char>(next[i])); };
    const bool is_escaped = *next == '%' && is_digit(1) && is_digit(2);
    path +=
        is_escaped ? static_cast<char>(std::stoi(std::string(next + 1, 2), nullptr, 16)) : *next;
    next += 2 * is_escaped;
  }
  if (path.rfind("//localhost/", 0) == 0) path.erase(0, 11);
  if (path.rfind("///", 0) == 0) path.erase(0, 2);
#ifdef _WIN32
  if (const size_t drive = path.find_first_not_of('/');
      drive < path.size() && path[drive + 1] == ':')
    path.erase(0, drive);
#endif
  return path;
}

Slave::Logger logger_of(const fmi2CallbackFunctions* functions, fmi2String name) {
  return [given = functions ? *functions : fmi2CallbackFunctions{},
          instance = std::string(name ? name : "")](const char* message) {
    std::string format;  // in which both of these signs have a meaning
    for (; *message; ++message) format.append(1 + (*message == '%' || *message == '#'), *message);
    if (given.logger)
      given.logger(given.componentEnvironment, instance.c_str(), fmi2Error, "logStatusError",
                   format.c_str());
  };
}

}  // namespace

const char* fmi2GetTypesPlatform() { return fmi2TypesPlatform; }
const char* fmi2GetVersion() { return fmi2Version; }

// It logs only errors, and those always.
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean, size_t, const fmi2String[]) {
  return none_of(c, 0);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions* functions, fmi2Boolean, fmi2Boolean) {
  const auto folder = [&] {
    Slave::require(type == fmi2CoSimulation, "this FMU is for co-simulation alone");
    return path_of(resources);
  };
  return Slave::create(folder, guid, logger_of(functions, name));
}

void fmi2FreeInstance(fmi2Component c) { delete static_cast<Slave*>(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean, fmi2Real, fmi2Real start, fmi2Boolean,
                               fmi2Real) {
  return attempt(c, [&](Slave& s) { s.start_at(start); });
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
  return attempt(c, [](Slave& s) { s.go(Slave::kInstantiated, Slave::kInitialising); });
}
fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
  return attempt(c, [](Slave& s) { s.go(Slave::kInitialising, Slave::kStepping); });
}
fmi2Status fmi2Terminate(fmi2Component c) {
  return attempt(c, [](Slave& s) { s.go(Slave::kStepping, Slave::kTerminated); });
}
fmi2Status fmi2Reset(fmi2Component c) {
  return attempt(c, [](Slave& s) { s.reset(); });
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real from, fmi2Real duration, fmi2Boolean) {
  return attempt(c, [&](Slave& s) { s.step(from, duration); });
}

fmi2Status fmi2GetReal(fmi2Component c, const unsigned references[], size_t n, fmi2Real values[]) {
  return attempt(c, [&](Slave& s) { s.get(references, n, values); });
}
fmi2Status fmi2GetBoolean(fmi2Component c, const unsigned references[], size_t n,
                          fmi2Boolean values[]) {
  return attempt(c, [&](Slave& s) { s.get_booleans(references, n, values); });
}
fmi2Status fmi2SetReal(fmi2Component c, const unsigned references[], size_t n,
                       const fmi2Real values[]) {
  return attempt(c, [&](Slave& s) { s.set(references, n, values); });
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate* state) {
  return attempt(c, [&](Slave& s) { s.get_state(state); });
}
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
  return attempt(c, [&](Slave& s) { s.set_state(state); });
}
fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate* state) {
  return attempt(c, [&](Slave&) { Slave::free_state(state); });
}
fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t* size) {
  return attempt(c, [&](Slave& s) { s.serialised_size(state, size); });
}
fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
  return attempt(c, [&](Slave& s) { s.serialise(state, bytes, size); });
}
fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate* state) {
  return attempt(c, [&](Slave& s) { s.deserialise(bytes, size, state); });
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real* value) {
  if (kind != fmi2LastSuccessfulTime || !value) return fmi2Discard;
  return attempt(c, [&](Slave& s) { *value = s.time(); });
}

fmi2Status fmi2GetBooleanStatus(fmi2Component, const fmi2StatusKind kind, fmi2Boolean* value) {
  return kind == fmi2Terminated && value ? (*value = fmi2False, fmi2OK) : fmi2Discard;
}

// The standard wants every function to exist. These have nothing to do.
fmi2Status fmi2GetStatus(fmi2Component, const fmi2StatusKind, fmi2Status*) { return fmi2Discard; }
fmi2Status fmi2GetIntegerStatus(fmi2Component, const fmi2StatusKind, fmi2Integer*) {
  return fmi2Discard;
}
fmi2Status fmi2GetStringStatus(fmi2Component, const fmi2StatusKind, fmi2String*) {
  return fmi2Discard;
}

#define CROM_NO_VARIABLES(name, Value) \
  fmi2Status name(fmi2Component c, const unsigned[], size_t n, Value[]) { return none_of(c, n); }
CROM_NO_VARIABLES(fmi2GetInteger, fmi2Integer)
CROM_NO_VARIABLES(fmi2GetString, fmi2String)
CROM_NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
CROM_NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
CROM_NO_VARIABLES(fmi2SetString, const fmi2String)

fmi2Status fmi2CancelStep(fmi2Component c) { return unsupported(c); }
fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const unsigned[], size_t, const unsigned[],
                                        size_t, const fmi2Real[], fmi2Real[]) {
  return unsupported(c);
}
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const unsigned[], size_t,
                                       const fmi2Integer[], const fmi2Real[]) {
  return unsupported(c);
}
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const unsigned[], size_t,
                                        const fmi2Integer[], fmi2Real[]) {
  return unsupported(c);
}
