ignored:
  # Debian's stable packages change only for security fixes, which a pin would keep out.
  - DL3008
