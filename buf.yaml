version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENT_RPC
    - COMMENT_MESSAGE
    - COMMENT_FIELD
  except:
    # Enums are nested in their message, so requests can say "SDDP" with no prefix.
    - ENUM_VALUE_PREFIX
    # Resource methods answer with the resource itself (AIP-131, AIP-133).
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
