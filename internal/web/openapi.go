package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	gogoproto "github.com/cosmos/gogoproto/proto"
	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

type object = map[string]any

// variable is a field's place in a route, as {denom} or {denom=**}.
var variable = regexp.MustCompile(`\{(\w+)[^}]*\}`)

// document is the part of OpenAPI 2 that is in use.
type document struct {
	Swagger     string                       `json:"swagger"`
	Info        object                       `json:"info"`
	Consumes    []string                     `json:"consumes"`
	Produces    []string                     `json:"produces"`
	Tags        []object                     `json:"tags"`
	Paths       map[string]map[string]object `json:"paths"`
	Definitions map[string]object            `json:"definitions"`
}

// describe returns the audit module's document, which is generated with its comments, with the
// routes of the other services added from their descriptors. The SDK's own document will not do:
// it has modules that this chain lacks, and spells fields otherwise than a node does.
func describe(services []string) ([]byte, error) {
	text, err := pages.ReadFile("swagger/openapi.json")
	if err != nil {
		return nil, err
	}
	var doc document
	if err := json.Unmarshal(text, &doc); err != nil {
		return nil, err
	}
	doc.Tags = []object{{"name": "Query", "description": "Deals, providers and rounds"}}
	for _, name := range slices.Sorted(slices.Values(services)) {
		found, err := gogoproto.HybridResolver.FindDescriptorByName(protoreflect.FullName(name))
		service, ok := found.(protoreflect.ServiceDescriptor)
		if !ok {
			return nil, fmt.Errorf("describe %s: %w", name, err)
		}
		for i := range service.Methods().Len() {
			doc.addRoute(service.Methods().Get(i))
		}
	}
	return json.Marshal(doc)
}

func (d *document) addRoute(method protoreflect.MethodDescriptor) {
	rule, _ := proto.GetExtension(method.Options(), annotations.E_Http).(*annotations.HttpRule)
	verb, route := "get", rule.GetGet()
	if route == "" {
		verb, route = "post", rule.GetPost()
	}
	route = variable.ReplaceAllString(route, "{$1}")
	if route == "" || d.has(verb, route) {
		return
	}
	parameters := []object{}
	if rule.GetBody() != "" {
		parameters = append(parameters, object{"name": "body", "in": "body", "required": true, "schema": d.message(method.Input())})
	} else {
		parameters = d.parameters(parameters, method.Input(), "", route)
	}
	if d.Paths[route] == nil {
		d.Paths[route] = map[string]object{}
	}
	d.Paths[route][verb] = object{
		"summary": method.Name(), "operationId": method.FullName(), "tags": []any{method.ParentFile().Package()}, "parameters": parameters,
		"responses": object{fmt.Sprint(http.StatusOK): object{"description": "A successful response.", "schema": d.message(method.Output())}},
	}
}

// has ignores the names of variables, as a node does: of two such routes, it serves the first.
func (d *document) has(verb, route string) bool {
	for other, verbs := range d.Paths {
		if verbs[verb] != nil && variable.ReplaceAllString(other, "{}") == variable.ReplaceAllString(route, "{}") {
			return true
		}
	}
	return false
}

// parameters appends a request's fields, and those of the messages directly in it.
func (d *document) parameters(list []object, request protoreflect.MessageDescriptor, prefix, route string) []object {
	for i := range request.Fields().Len() {
		field := request.Fields().Get(i)
		name := prefix + string(field.Name())
		if field.Message() != nil {
			if prefix == "" && !field.IsList() {
				list = d.parameters(list, field.Message(), name+".", route)
			}
			continue
		}
		parameter := d.field(field)
		parameter["name"], parameter["in"] = name, "query"
		if field.IsList() {
			parameter["collectionFormat"] = "multi"
		}
		if strings.Contains(route, "{"+name+"}") {
			parameter["in"], parameter["required"] = "path", true
		}
		list = append(list, parameter)
	}
	return list
}

// message returns a message's schema, and defines what that refers to.
func (d *document) message(message protoreflect.MessageDescriptor) object {
	name := string(message.FullName())
	switch name {
	case "google.protobuf.Any":
		return object{"type": "object", "properties": object{"@type": object{"type": "string"}}, "additionalProperties": true}
	case "google.protobuf.Duration":
		return object{"type": "string"}
	case "google.protobuf.Timestamp":
		return object{"type": "string", "format": "date-time"}
	}
	if d.Definitions[name] == nil {
		properties := object{}
		d.Definitions[name] = object{"type": "object", "properties": properties}
		for i := range message.Fields().Len() {
			field := message.Fields().Get(i)
			properties[string(field.Name())] = d.field(field)
		}
	}
	return object{"$ref": "#/definitions/" + name}
}

func (d *document) field(field protoreflect.FieldDescriptor) object {
	switch {
	case field.IsMap():
		return object{"type": "object", "additionalProperties": d.value(field.MapValue())}
	case field.IsList():
		return object{"type": "array", "items": d.value(field)}
	}
	return d.value(field)
}

func (d *document) value(field protoreflect.FieldDescriptor) object {
	switch kind := field.Kind(); kind {
	case protoreflect.MessageKind:
		return d.message(field.Message())
	case protoreflect.EnumKind:
		names := make([]protoreflect.Name, field.Enum().Values().Len())
		for i := range names {
			names[i] = field.Enum().Values().Get(i).Name()
		}
		return object{"type": "string", "enum": names}
	case protoreflect.BoolKind:
		return object{"type": "boolean"}
	case protoreflect.StringKind:
		return object{"type": "string"}
	case protoreflect.BytesKind:
		return object{"type": "string", "format": "byte"}
	case protoreflect.FloatKind, protoreflect.DoubleKind:
		return object{"type": "number"}
	case protoreflect.Int32Kind, protoreflect.Uint32Kind, protoreflect.Sint32Kind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return object{"type": "integer"}
	default: // JSON has 64-bit numbers in quotes.
		return object{"type": "string", "format": kind.String()}
	}
}
