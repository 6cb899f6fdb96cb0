// A library of its own, which only the mesher's process loads. fTetWild seeds its shuffles from
// std::random_device, and has no setting for that. This takes the place of that device's draw in
// GCC's standard library, so that one surface always gives one mesh.
extern "C" __attribute__((visibility("default"))) unsigned _ZNSt13random_device9_M_getvalEv(void*) {
  static unsigned draws = 0;
  return ++draws;
}
