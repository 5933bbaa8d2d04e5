#include "client/prices/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "absl/strings/str_replace.h"

namespace storval::prices {
namespace {

using std::string_view_literals::operator""sv;

constexpr size_t kLargestFileBytes = size_t{1} << 30;
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

// Nothing if the bytes are not in that encoding.
std::optional<std::string> ToUtf8(std::string_view bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> closer(converter, iconv_close);
  std::string text;
  std::array<char, 1 << 14> buffer;
  char* input = const_cast<char*>(bytes.data());  // iconv does not write to it.
  for (size_t left = bytes.size(); left > 0;) {
    char* output = buffer.data();
    size_t room = buffer.size();
    const size_t result = iconv(converter, &input, &left, &output, &room);
    if (result == static_cast<size_t>(-1) && errno != E2BIG) return std::nullopt;
    text.append(buffer.data(), output);
  }
  return text;
}

// Without a mark, wide text shows in the zero bytes of its first ASCII characters.
std::optional<std::string> WideEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  const size_t sample = std::min<size_t>(bytes.size(), 1024) / 4 * 4;
  std::array<bool, 4> zero{};
  for (size_t place = 0; place < 4; ++place) {
    size_t zeros = 0;
    for (size_t i = place; i < sample; i += 4) zeros += bytes[i] == 0;
    zero[place] = zeros * 8 > sample;
  }
  if (zero[1] && zero[2]) return zero[0] ? "UTF-32BE" : "UTF-32LE";
  if (zero[1] && zero[3]) return "UTF-16LE";
  if (zero[0] && zero[2]) return "UTF-16BE";
  return std::nullopt;
}

absl::Status FileError(const std::string& path) {
  const std::string message = absl::StrCat(path, ": ", std::generic_category().message(errno));
  return errno == ENOENT ? absl::NotFoundError(message) : absl::InvalidArgumentError(message);
}

}  // namespace

absl::StatusOr<std::string> ReadBytes(const std::string& path) {
  const bool piped = path == "-";
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(
      piped ? nullptr : std::fopen(path.c_str(), "rb"), std::fclose);
  FILE* file = piped ? stdin : opened.get();
  if (file == nullptr) return FileError(path);
  std::string bytes;
  std::array<char, 1 << 16> buffer;
  while (const size_t size = std::fread(buffer.data(), 1, buffer.size(), file)) {
    if (bytes.size() + size > kLargestFileBytes) return FieldError(path, "larger than 1 GiB");
    bytes.append(buffer.data(), size);
  }
  if (std::ferror(file) != 0) return FileError(path);
  return bytes;
}

absl::StatusOr<DecodedText> DecodeText(std::string_view bytes) {
  const std::optional<std::string> wide = WideEncoding(bytes);
  if (!wide && bytes.starts_with(kUtf8Mark)) bytes.remove_prefix(kUtf8Mark.size());
  std::string encoding = wide.value_or("UTF-8");
  std::optional<std::string> text = ToUtf8(bytes, encoding);
  // Latin-1 takes the five bytes that Windows-1252 leaves undefined.
  for (const char* legacy : {"Windows-1252", "ISO-8859-1"}) {
    if (!text && !wide) text = ToUtf8(bytes, encoding = legacy);
  }
  if (!text) return absl::InvalidArgumentError(absl::StrCat("damaged ", encoding, " text"));
  // DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
  text->erase(text->find_last_not_of("\x1A\0"sv) + 1);
  if (text->find('\0') != std::string::npos) {
    return absl::InvalidArgumentError("not a text file: it holds zero bytes");
  }
  // Files that were joined end to end have a mark at the start of each part.
  return DecodedText{
      absl::StrReplaceAll(*text, {{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}, {"\uFEFF", ""}}),
      encoding};
}

}  // namespace storval::prices
