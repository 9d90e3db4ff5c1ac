version: v2
plugins:
  - local: protoc-gen-swagger
    out: openapi
    # The plugin's own error schema is not the one that the SDK answers with.
    opt: fqn_for_swagger_name=true,simple_operation_ids=true,disable_default_errors=true
