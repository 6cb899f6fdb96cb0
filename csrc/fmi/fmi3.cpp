// FMI 3.0 for co-simulation.
#include "fmi/slave.hpp"
#include "fmi3Functions.h"

using crom::Slave;
using References = const fmi3ValueReference*;

namespace {

template <class Call>
fmi3Status attempt(fmi3Instance c, Call call) {
  return Slave::attempt(c, call) ? fmi3OK : fmi3Error;
}

// Every variable is a scalar.
template <class Call>
fmi3Status access(fmi3Instance c, size_t references, size_t values, Call call) {
  return attempt(c, [&](Slave& s) {
    Slave::require(references == values, "each variable has one value");
    call(s);
  });
}

fmi3Status none_of(fmi3Instance c, size_t count) {
  return attempt(c, [&](Slave&) { Slave::require(!count, "there is no such variable"); });
}

fmi3Status unsupported(fmi3Instance c) {
  return attempt(c, [](Slave&) { Slave::require(false, "this function is not supported"); });
}

Slave::Logger logger_of(fmi3InstanceEnvironment environment, fmi3LogMessageCallback log) {
  return [=](const char* message) {
    if (log) log(environment, fmi3Error, "logStatusError", message);
  };
}

fmi3Instance refused(const Slave::Logger& log) {
  return log("this FMU is for co-simulation alone"), nullptr;
}

}  // namespace

const char* fmi3GetVersion() { return fmi3Version; }

// It logs only errors, and those always.
fmi3Status fmi3SetDebugLogging(fmi3Instance c, bool, size_t, const fmi3String[]) {
  return none_of(c, 0);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String, fmi3String token, fmi3String resources, bool,
                                         bool, bool uses_events, bool, References, size_t,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback log,
                                         fmi3IntermediateUpdateCallback) {
  const auto folder = [&] {
    Slave::require(!uses_events, "this FMU has no event mode");
    Slave::require(resources, "this FMU needs the path of its resources");
    return std::string(resources);
  };
  return Slave::create(folder, token, logger_of(environment, log));
}

void fmi3FreeInstance(fmi3Instance c) { delete static_cast<Slave*>(c); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, bool, double, double start, bool, double) {
  return attempt(
      c, [&](Slave& s) { s.start_at(start), s.go(Slave::kInstantiated, Slave::kInitialising); });
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) {
  return attempt(c, [](Slave& s) { s.go(Slave::kInitialising, Slave::kStepping); });
}
fmi3Status fmi3Terminate(fmi3Instance c) {
  return attempt(c, [](Slave& s) { s.go(Slave::kStepping, Slave::kTerminated); });
}
fmi3Status fmi3Reset(fmi3Instance c) {
  return attempt(c, [](Slave& s) { s.reset(); });
}

fmi3Status fmi3DoStep(fmi3Instance c, double from, double duration, bool, bool* has_event,
                      bool* terminates, bool* is_early, double* reached) {
  for (bool* flag : {has_event, terminates, is_early}) {
    if (flag) *flag = false;
  }
  const fmi3Status status = attempt(c, [&](Slave& s) { s.step(from, duration); });
  if (c && reached) *reached = status == fmi3OK ? from + duration : static_cast<Slave*>(c)->time();
  return status;
}

fmi3Status fmi3GetFloat64(fmi3Instance c, References references, size_t n, double values[],
                          size_t count) {
  return access(c, n, count, [&](Slave& s) { s.get(references, n, values); });
}
fmi3Status fmi3GetBoolean(fmi3Instance c, References references, size_t n, bool values[],
                          size_t count) {
  return access(c, n, count, [&](Slave& s) { s.get_booleans(references, n, values); });
}
fmi3Status fmi3SetFloat64(fmi3Instance c, References references, size_t n, const double values[],
                          size_t count) {
  return access(c, n, count, [&](Slave& s) { s.set(references, n, values); });
}

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState* state) {
  return attempt(c, [&](Slave& s) { s.get_state(state); });
}
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
  return attempt(c, [&](Slave& s) { s.set_state(state); });
}
fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState* state) {
  return attempt(c, [&](Slave&) { Slave::free_state(state); });
}
fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t* size) {
  return attempt(c, [&](Slave& s) { s.serialised_size(state, size); });
}
fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[],
                                 size_t size) {
  return attempt(c, [&](Slave& s) { s.serialise(state, bytes, size); });
}
fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState* state) {
  return attempt(c, [&](Slave& s) { s.deserialise(bytes, size, state); });
}

// The standard wants every function to exist. These have nothing to do.
fmi3Instance fmi3InstantiateModelExchange(fmi3String, fmi3String, fmi3String, bool, bool,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback log) {
  return refused(logger_of(environment, log));
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String, fmi3String, fmi3String, bool, bool,
                                               fmi3InstanceEnvironment environment,
                                               fmi3LogMessageCallback log, fmi3ClockUpdateCallback,
                                               fmi3LockPreemptionCallback,
                                               fmi3UnlockPreemptionCallback) {
  return refused(logger_of(environment, log));
}

#define CROM_NO_VARIABLES(name, ...) \
  fmi3Status fmi3##name(fmi3Instance c, References, size_t n, __VA_ARGS__) { return none_of(c, n); }
#define CROM_NONE_OF_TYPE(Type)                      \
  CROM_NO_VARIABLES(Get##Type, fmi3##Type[], size_t) \
  CROM_NO_VARIABLES(Set##Type, const fmi3##Type[], size_t)
#define CROM_UNSUPPORTED(name, ...) \
  fmi3Status fmi3##name(fmi3Instance c, __VA_ARGS__) { return unsupported(c); }

// clang-format off
CROM_NONE_OF_TYPE(Int8) CROM_NONE_OF_TYPE(Int16) CROM_NONE_OF_TYPE(Int32) CROM_NONE_OF_TYPE(Int64)
CROM_NONE_OF_TYPE(UInt8) CROM_NONE_OF_TYPE(UInt16) CROM_NONE_OF_TYPE(UInt32)
CROM_NONE_OF_TYPE(UInt64) CROM_NONE_OF_TYPE(Float32) CROM_NONE_OF_TYPE(String)
CROM_NO_VARIABLES(SetBoolean, const bool[], size_t)
CROM_NO_VARIABLES(GetBinary, size_t[], fmi3Binary[], size_t)
CROM_NO_VARIABLES(SetBinary, const size_t[], const fmi3Binary[], size_t)
CROM_NO_VARIABLES(GetClock, fmi3Clock[])
CROM_NO_VARIABLES(SetClock, const fmi3Clock[])
CROM_UNSUPPORTED(GetNumberOfVariableDependencies, unsigned, size_t*)
CROM_UNSUPPORTED(GetVariableDependencies, unsigned, size_t[], unsigned[], size_t[], fmi3DependencyKind[], size_t)
CROM_UNSUPPORTED(GetDirectionalDerivative, References, size_t, References, size_t, const double[], size_t, double[], size_t)
CROM_UNSUPPORTED(GetAdjointDerivative, References, size_t, References, size_t, const double[], size_t, double[], size_t)
CROM_UNSUPPORTED(GetIntervalDecimal, References, size_t, double[], fmi3IntervalQualifier[])
CROM_UNSUPPORTED(GetIntervalFraction, References, size_t, fmi3UInt64[], fmi3UInt64[], fmi3IntervalQualifier[])
CROM_UNSUPPORTED(GetShiftDecimal, References, size_t, double[])
CROM_UNSUPPORTED(GetShiftFraction, References, size_t, fmi3UInt64[], fmi3UInt64[])
CROM_UNSUPPORTED(SetIntervalDecimal, References, size_t, const double[])
CROM_UNSUPPORTED(SetIntervalFraction, References, size_t, const fmi3UInt64[], const fmi3UInt64[])
CROM_UNSUPPORTED(SetShiftDecimal, References, size_t, const double[])
CROM_UNSUPPORTED(SetShiftFraction, References, size_t, const fmi3UInt64[], const fmi3UInt64[])
CROM_UNSUPPORTED(UpdateDiscreteStates, bool*, bool*, bool*, bool*, bool*, double*)
CROM_UNSUPPORTED(CompletedIntegratorStep, bool, bool*, bool*)
CROM_UNSUPPORTED(SetTime, double)
CROM_UNSUPPORTED(SetContinuousStates, const double[], size_t)
CROM_UNSUPPORTED(GetContinuousStateDerivatives, double[], size_t)
CROM_UNSUPPORTED(GetEventIndicators, double[], size_t)
CROM_UNSUPPORTED(GetContinuousStates, double[], size_t)
CROM_UNSUPPORTED(GetNominalsOfContinuousStates, double[], size_t)
CROM_UNSUPPORTED(GetNumberOfEventIndicators, size_t*)
CROM_UNSUPPORTED(GetNumberOfContinuousStates, size_t*)
CROM_UNSUPPORTED(GetOutputDerivatives, References, size_t, const fmi3Int32[], double[], size_t)
CROM_UNSUPPORTED(ActivateModelPartition, unsigned, double)
fmi3Status fmi3EnterEventMode(fmi3Instance c) { return unsupported(c); }
fmi3Status fmi3EnterStepMode(fmi3Instance c) { return unsupported(c); }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return unsupported(c); }
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) { return unsupported(c); }
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) { return unsupported(c); }
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) { return unsupported(c); }
// clang-format on
