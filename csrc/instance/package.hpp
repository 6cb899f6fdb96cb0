// An exported model's file: one table of arrays.
//
// All numbers are little-endian, and every item is padded to 8 bytes. After "CROMPKG1" and the
// CRC-32 of the rest comes the table: a count, and for each entry its name's length, its name and
// its type. Types 0 to 3 are arrays of float32, float64, int32 and int64, with their rank, shape
// and data. Type 4 is a table.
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
