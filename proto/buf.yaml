# scripts/protogen.sh copies this folder beside its imports and runs buf there.
version: v2
modules:
  - path: proto
    lint:
      use: [STANDARD]
      # The Cosmos SDK has its own names for services and their messages.
      except: [SERVICE_SUFFIX, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
    breaking:
      use: [PACKAGE]
  - path: imports
