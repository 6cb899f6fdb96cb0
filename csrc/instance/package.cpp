#include "instance/package.hpp"

#include <array>
#include <cstdio>
#include <cstring>

#ifdef _WIN32
#include <filesystem>
#endif

namespace crom {
namespace {

constexpr char kMagic[] = "CROMPKG1";
constexpr int kDeepestTable = 16, kMostAxes = 8;

// The file is made of 8-byte words, so every array is aligned.
using Words = std::vector<int64_t>;

std::shared_ptr<const Words> read_words(const std::string& path) {
#ifdef _WIN32
  std::FILE* const opened = _wfopen(std::filesystem::u8path(path).c_str(), L"rb");
#else
  std::FILE* const opened = std::fopen(path.c_str(), "rb");
#endif
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(opened, close);
  if (!file) reject(path, "cannot be opened");
  auto words = std::make_shared<Words>();
  std::array<int64_t, 1024> block;
  while (const size_t count = std::fread(block.data(), 8, block.size(), file.get())) {
    words->insert(words->end(), block.begin(), block.begin() + count);
  }
  if (words->size() < 3 || std::memcmp(words->data(), kMagic, 8) != 0) {
    reject(path, "is no exported model of this version");
  }
  if ((*words)[1] != crc32(words->data() + 2, 8 * (words->size() - 2))) reject(path, "is damaged");
  return words;
}

class PackageReader {
 public:
  explicit PackageReader(std::shared_ptr<const Words> words) : words_(std::move(words)) {}

  std::shared_ptr<const Table> table(int depth) {
    auto found = std::make_shared<Table>();
    for (int64_t entries = number(left()); entries > 0; --entries) {
      const int64_t length = number(8 * left());
      const std::string name(static_cast<const char*>(take(length)), length);
      if (const int64_t kind = number(3 + (depth < kDeepestTable)); kind == 4) {
        found->add(name, table(depth + 1));
      } else {
        found->add(name, array(static_cast<Array::Type>(kind)));
      }
    }
    return found;
  }

 private:
  int64_t left() const { return static_cast<int64_t>(words_->size()) - next_; }

  const void* take(int64_t bytes) {
    if (bytes > 8 * left()) reject("the model", "ends too soon");
    const int64_t first = next_;
    next_ += (bytes + 7) / 8;
    return words_->data() + first;
  }

  int64_t number(int64_t most) {
    const int64_t value = *static_cast<const int64_t*>(take(8));
    if (value < 0 || value > most) reject("the model", "has a size that is out of range");
    return value;
  }

  Array array(Array::Type type) {
    std::vector<int64_t> shape(number(kMostAxes));
    double bytes = type == Array::Type::kFloat32 || type == Array::Type::kInt32 ? 4 : 8, bound = 1;
    for (int64_t& length : shape) {
      length = number(INT32_MAX);
      bytes *= static_cast<double>(length), bound *= static_cast<double>(length + 1);
    }
    if (bound > 1e17) reject("the model", "has a size that is out of range");
    return {type, shape, take(static_cast<int64_t>(bytes)), words_};
  }

  const std::shared_ptr<const Words> words_;
  int64_t next_ = 2;
};

}  // namespace

uint32_t crc32(const void* bytes, size_t count) {
  static const auto kRemainders = [] {
    std::array<uint32_t, 256> table;
    for (uint32_t byte = 0; byte < table.size(); ++byte) {
      table[byte] = byte;
      for (int bit = 0; bit < 8; ++bit)
        table[byte] = table[byte] >> 1 ^ (table[byte] & 1) * 0xedb88320;
    }
    return table;
  }();
  uint32_t sum = ~0u;
  for (size_t i = 0; i < count; ++i) {
    sum = sum >> 8 ^ kRemainders[(sum ^ static_cast<const uint8_t*>(bytes)[i]) & 0xff];
  }
  return ~sum;
}

std::shared_ptr<const Table> read_package(const std::string& path) {
  return PackageReader(read_words(path)).table(0);
}

std::vector<std::string> read_texts(const Table& table, const char* name) {
  std::vector<std::string> texts(1);
  for (int32_t byte : table.read<int32_t>(name, {kAny}).vector()) {
    byte ? texts.back().push_back(static_cast<char>(byte)) : void(texts.emplace_back());
  }
  texts.pop_back();
  return texts;
}

}  // namespace crom
