#include "server/main/access.h"

#include <arpa/inet.h>
#include <grpcpp/security/server_credentials.h>

#include <fstream>
#include <sstream>

#include "absl/strings/match.h"
#include "core/base/status.h"

namespace storval::server {
namespace {

// Any other name could resolve to any address.
bool IsLoopback(const std::string& address) {
  if (absl::StartsWith(address, "unix:")) return true;
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ipv4{};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &ipv4) == 1 && ntohl(ipv4.s_addr) >> 24 == 127);
}

// The error leaves out the path, in case the secret itself was given in its place.
absl::StatusOr<std::string> ReadSecretFile(const char* flag, const std::string& path) {
  std::ostringstream content;
  if (!(content << std::ifstream(path, std::ios::binary).rdbuf())) {
    return FieldError(flag, "the file is missing, empty or unreadable");
  }
  return std::move(content).str();
}

}  // namespace

absl::Status CheckExposure(const Flags& flags) {
  if (IsLoopback(flags.listen)) return absl::OkStatus();
  if (flags.tokens_file.empty() && flags.tls_client_ca.empty() && !flags.allow_unauthenticated) {
    return FieldError("--listen", flags.listen, " is beyond loopback, and anyone could call; give ",
                      "--tokens-file or --tls-client-ca, or else --allow-unauthenticated");
  }
  if (flags.tls_cert.empty()) {
    Log(LogLevel::kWarning, "no_tls",
        {{"message", "calls and their tokens cross the network in the clear"}});
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> ReadCredentials(const Flags& flags) {
  if (flags.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  STORVAL_ASSIGN_OR_RETURN(pair.cert_chain, ReadSecretFile("--tls-cert", flags.tls_cert));
  STORVAL_ASSIGN_OR_RETURN(pair.private_key, ReadSecretFile("--tls-key", flags.tls_key));
  if (!flags.tls_client_ca.empty()) {
    STORVAL_ASSIGN_OR_RETURN(options.pem_root_certs,
                             ReadSecretFile("--tls-client-ca", flags.tls_client_ca));
    // Probes have no certificate, so the Authenticator is what insists on one.
    options.client_certificate_request = GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(options);
}

absl::Status Configure(const Flags& flags, Authenticator& authenticator) {
  if (!flags.tls_client_ca.empty()) authenticator.RequireCertificates();
  if (flags.tokens_file.empty()) return absl::OkStatus();
  STORVAL_ASSIGN_OR_RETURN(const std::string content,
                           ReadSecretFile("--tokens-file", flags.tokens_file));
  const absl::Status status = authenticator.RequireTokens(content);
  return status.ok() ? status : FieldError("--tokens-file", status.message());
}

}  // namespace storval::server
