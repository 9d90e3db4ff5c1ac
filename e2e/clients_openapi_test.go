package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	gogoproto "github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/reflect/protoreflect"
)

type openAPI struct {
	Paths map[string]struct {
		Get struct {
			OperationID string
			Parameters  []struct {
				Name string
				Enum []string
			}
			Responses map[string]struct{ Schema schema }
		}
	}
	Definitions map[string]schema
}

type schema struct {
	Ref        string `json:"$ref"`
	Type       string
	Enum       []string
	Items      *schema
	Properties map[string]schema
}

func (n *network) getJSON(path string, value any) {
	n.t.Helper()
	status, body, err := httpGet(n.REST + path)
	require.NoError(n.t, err)
	require.Equal(n.t, http.StatusOK, status, "%s: %s", path, body)
	require.NoError(n.t, json.Unmarshal(body, value), path)
}

func openAPIMatchesTheNode(n *network) {
	var doc openAPI
	n.getJSON("/swagger/openapi.json", &doc)
	parties := n.fundWallets(2)
	set := n.openZeroSet(parties[0], parties[1], parties[0])
	fill := strings.NewReplacer("{deal_id}/members", fmt.Sprint(set.id, "/members"), "{deal_id}/roster", fmt.Sprint(set.id, "/roster"),
		"{file_id}", fmt.Sprintf("%x", set.file.ID), "{id}", "1", "{deal_id}", "2", "{period}", "1", "{round}", "2", "{address}", n.address("server"),
		"{height}", fmt.Sprint(n.height()), "{receipt_hash}", base64.StdEncoding.EncodeToString(n.deal("2").ReceiptHash))
	var operations []string
	for path, item := range doc.Paths {
		if !strings.HasPrefix(path, "/cumulus/") {
			continue
		}
		var reply any
		n.getJSON(fill.Replace(path), &reply)
		doc.requireMatch(n.t, path, item.Get.Responses["200"].Schema, reply)
		for _, parameter := range item.Get.Parameters {
			if parameter.Enum != nil { // a value with a meaning everywhere: PARTY_SERVER, DEAL_STATUS_ACTIVE
				n.getJSON(fmt.Sprintf("%s?party=%s&%s=%s", fill.Replace(path), n.address("server"), parameter.Name, parameter.Enum[2]), &reply)
			}
		}
		operations = append(operations, item.Get.OperationID)
	}

	sdkRoutesMatchTheNode(n, doc)
	var found struct {
		DealID string `json:"deal_id"`
	}
	n.runJSON(&found, "owner", "query", "audit", "deal-by-receipt", fill.Replace("{receipt_hash}"))
	require.Equal(n.t, "2", found.DealID)

	// Replies show only the messages that this chain has made, so compare the rest with the protos.
	service := describe[protoreflect.ServiceDescriptor](n.t, "cumulus.audit.v1.Query")
	require.ElementsMatch(n.t, names(service.Methods()), operations, "run make proto")
	for name, definition := range doc.Definitions {
		if definition.Enum != nil {
			require.Equal(n.t, names(describe[protoreflect.EnumDescriptor](n.t, name).Values()), definition.Enum, "run make proto")
		} else {
			fields := describe[protoreflect.MessageDescriptor](n.t, name).Fields()
			require.ElementsMatch(n.t, names(fields), slices.Collect(maps.Keys(definition.Properties)), "run make proto")
		}
	}
}

func sdkRoutesMatchTheNode(n *network, doc openAPI) {
	require.Subset(n.t, slices.Collect(maps.Keys(doc.Paths)), []string{
		"/cosmos/bank/v1beta1/denom_owners/{denom}", "/cosmos/base/node/v1beta1/config", "/cosmos/base/tendermint/v1beta1/syncing",
		"/cosmos/evidence/v1beta1/evidence", "/cosmos/gov/v1/proposals", "/cosmos/tx/v1beta1/simulate",
	})
	variable := regexp.MustCompile(`\{\w+\}`)
	for path, item := range doc.Paths {
		if !strings.HasPrefix(path, "/cosmos/") || item.Get.OperationID == "" {
			continue
		}
		status, body, err := httpGet(n.REST + variable.ReplaceAllString(path, "1111"))
		require.NoError(n.t, err)
		require.NotContains(n.t, string(body), `"Not Implemented"`, path)
		if status == http.StatusOK {
			var reply map[string]any
			require.NoError(n.t, json.Unmarshal(body, &reply))
			described := doc.Definitions[strings.TrimPrefix(item.Get.Responses["200"].Schema.Ref, "#/definitions/")]
			require.ElementsMatch(n.t, slices.Collect(maps.Keys(described.Properties)), slices.Collect(maps.Keys(reply)), path)
		}
	}
}

func describe[D protoreflect.Descriptor](t testing.TB, name string) D {
	found, err := gogoproto.HybridResolver.FindDescriptorByName(protoreflect.FullName(name))
	require.NoError(t, err, name)
	return found.(D)
}

func names[D protoreflect.Descriptor](list interface {
	Len() int
	Get(int) D
},
) (all []string) {
	for i := range list.Len() {
		all = append(all, string(list.Get(i).Name()))
	}
	return all
}

// requireMatch requires a value to have exactly the schema's fields, each of its type.
func (doc openAPI) requireMatch(t testing.TB, where string, s schema, value any) {
	if s.Ref != "" {
		s = doc.Definitions[strings.TrimPrefix(s.Ref, "#/definitions/")]
	}
	switch v := value.(type) {
	case map[string]any:
		require.ElementsMatch(t, slices.Collect(maps.Keys(s.Properties)), slices.Collect(maps.Keys(v)), where)
		for name, field := range v {
			doc.requireMatch(t, where+"."+name, s.Properties[name], field)
		}
	case []any:
		require.Equal(t, "array", s.Type, where)
		for _, item := range v {
			doc.requireMatch(t, where+"[]", *s.Items, item)
		}
	case string:
		require.Equal(t, "string", s.Type, where)
		require.True(t, s.Enum == nil || slices.Contains(s.Enum, v), "%s is %s", where, v)
	case float64:
		require.Equal(t, "integer", s.Type, where)
	case bool:
		require.Equal(t, "boolean", s.Type, where)
	default:
		require.Contains(t, []string{"object", "string"}, s.Type, "%s is null, as only an absent message and empty bytes are", where)
	}
}
