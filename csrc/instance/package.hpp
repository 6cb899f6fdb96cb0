// An exported model's file: one table of arrays. docs/formats.md has its layout.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "runtime/table.hpp"

namespace crom {

// `path` is in UTF-8. Throws std::invalid_argument if the file is missing or damaged.
std::shared_ptr<const Table> read_package(const std::string& path);

// Texts are stored as their bytes, each ended by a zero.
std::vector<std::string> read_texts(const Table& table, const char* name);

uint32_t crc32(const void* bytes, size_t count);

}  // namespace crom
