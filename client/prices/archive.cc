#include "client/prices/archive.h"

#include <array>

#include "client/prices/cell_text.h"

namespace storval::prices {

absl::StatusOr<Archive> Archive::Open(const std::string& bytes, MemoryBudget& budget) {
  zip_error_t error;
  zip_error_init(&error);
  const std::unique_ptr<zip_error_t, void (*)(zip_error_t*)> error_owner(&error, zip_error_fini);
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
  zip_t* zip = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : nullptr;
  if (zip == nullptr) {
    zip_source_free(source);
    return absl::InvalidArgumentError(
        absl::StrCat("it starts like an xlsx or zip file, but is cut short or damaged: ",
                     zip_error_strerror(&error)));
  }
  Archive archive(zip);
  for (int64_t index = 0; index < zip_get_num_entries(zip, 0); ++index) {
    zip_stat_t member;
    if (zip_stat_index(zip, index, 0, &member) != 0) continue;
    // Once as it is unpacked, and once as it is decoded or parsed.
    STORVAL_RETURN_IF_ERROR(budget.Spend(member.size));
    STORVAL_RETURN_IF_ERROR(budget.Spend(member.size));
  }
  return archive;
}

std::vector<std::string> Archive::Names() const {
  std::vector<std::string> names;
  for (int64_t index = 0; index < zip_get_num_entries(zip_.get(), 0); ++index) {
    if (const char* name = zip_get_name(zip_.get(), index, 0)) names.emplace_back(name);
  }
  return names;
}

bool Archive::Has(const std::string& name) const {
  return zip_name_locate(zip_.get(), name.c_str(), ZIP_FL_NOCASE) >= 0;
}

absl::StatusOr<std::string> Archive::Read(const std::string& name) const {
  zip_stat_t member;
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_stat(zip_.get(), name.c_str(), ZIP_FL_NOCASE, &member) == 0
          ? zip_fopen_index(zip_.get(), member.index, 0)
          : nullptr,
      zip_fclose);
  if (!file) return FieldError(Quoted(name), zip_strerror(zip_.get()));
  std::string bytes;
  std::array<char, 1 << 16> buffer;
  // Reading on to the end makes libzip check the checksum.
  while (const int64_t count = zip_fread(file.get(), buffer.data(), buffer.size())) {
    if (count < 0) return FieldError(Quoted(name), "damaged: ", zip_file_strerror(file.get()));
    if (bytes.size() + count > member.size) {
      return FieldError(Quoted(name), "it unpacks to more than the archive says");
    }
    bytes.append(buffer.data(), count);
  }
  return bytes;
}

}  // namespace storval::prices
