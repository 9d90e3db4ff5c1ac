package query

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	autocli "cosmossdk.io/api/cosmos/autocli/v1"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// MethodAnnotation holds, on a command that this package made, the full name of the method that it calls.
const MethodAnnotation = "method"

const pagination = "pagination"

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])`)

// addMethods gives a module a command for each method of its service that has none yet.
func addMethods(module *cobra.Command, service *autocli.ServiceCommandDescriptor) error {
	found, err := proto.HybridResolver.FindDescriptorByName(protoreflect.FullName(service.Service))
	descriptor, ok := found.(protoreflect.ServiceDescriptor)
	if !ok {
		return fmt.Errorf("describe %s: %w", service.Service, err)
	}
	options := map[protoreflect.Name]*autocli.RpcCommandOptions{}
	for _, option := range service.RpcCommandOptions {
		options[protoreflect.Name(option.RpcMethod)] = option
	}
	for i := range descriptor.Methods().Len() {
		m := method{MethodDescriptor: descriptor.Methods().Get(i)}
		m.options = cmp.Or(options[m.Name()], new(autocli.RpcCommandOptions))
		if !slices.ContainsFunc(module.Commands(), func(cmd *cobra.Command) bool { return cmd.Name() == m.commandName() }) {
			module.AddCommand(m.command(module.Name()))
		}
	}
	return nil
}

// method is a query as a command. The request's fields are arguments where the options say so, and else flags.
type method struct {
	protoreflect.MethodDescriptor
	options *autocli.RpcCommandOptions
	args    []field
	flags   map[string]field
}

func (m *method) commandName() string {
	name, _, _ := strings.Cut(m.options.Use, " ")
	return cmp.Or(name, strings.ToLower(wordStart.ReplaceAllString(string(m.Name()), "$1-$2")))
}

func (m *method) command(module string) *cobra.Command {
	name := m.commandName()
	cmd := &cobra.Command{
		Use:         name,
		Aliases:     m.options.Alias,
		Short:       strings.TrimSuffix(cmp.Or(m.options.Short, "Query "+strings.ReplaceAll(name, "-", " ")), "."),
		Example:     "  cumulusd query " + module + " " + name,
		Annotations: map[string]string{MethodAnnotation: string(m.FullName())},
		RunE:        m.run,
	}
	flags.AddQueryFlagsToCmd(cmd)
	m.addArguments(cmd)
	m.addFlags(cmd)
	return cmd
}

func (m *method) addArguments(cmd *cobra.Command) {
	least, repeats := 0, false
	for _, arg := range m.options.PositionalArgs {
		f := field{m.Input().Fields().ByName(protoreflect.Name(arg.ProtoField))}
		m.args = append(m.args, f)
		switch {
		case arg.Varargs:
			cmd.Use, repeats = cmd.Use+" ["+f.placeholder()+"...]", true
		case arg.Optional:
			cmd.Use += " [" + f.placeholder() + "]"
		default:
			cmd.Use, cmd.Example = cmd.Use+" "+f.placeholder(), cmd.Example+" "+f.sample()
			least++
		}
	}
	switch {
	case repeats:
		cmd.Args = cobra.MinimumNArgs(least)
	case least < len(m.args):
		cmd.Args = cobra.RangeArgs(least, len(m.args))
	default:
		cmd.Args = cobra.ExactArgs(least)
	}
}

func (m *method) addFlags(cmd *cobra.Command) {
	m.flags = map[string]field{}
	for i := range m.Input().Fields().Len() {
		f := field{m.Input().Fields().Get(i)}
		if f.holder() != nobody && cmd.Flag(flags.FlagKeyringBackend) == nil {
			cmd.Long = cmd.Short + ". The name of a key may stand for an account or a validator."
			flags.AddKeyringFlags(cmd.Flags())
		}
		if f.Name() == pagination {
			flags.AddPaginationFlagsToCmd(cmd, cmd.Name())
			continue
		}
		if slices.Contains(m.args, f) {
			continue
		}
		name := strings.ReplaceAll(string(f.Name()), "_", "-")
		if cmd.Flag(name) != nil {
			name = "request-" + name
		}
		m.flags[name] = f
		if f.Kind() == protoreflect.BoolKind {
			cmd.Flags().Bool(name, false, strings.ReplaceAll(name, "-", " "))
		} else {
			cmd.Flags().String(name, "", f.usage())
		}
		if m.options.RpcMethod == "" && f.Kind() == protoreflect.StringKind { // No options say which of them are needed.
			cmd.Example += " --" + name + " " + f.sample()
		}
	}
}

func (m *method) run(cmd *cobra.Command, args []string) error {
	node, err := client.GetClientQueryContext(cmd)
	if err != nil {
		return err
	}
	values, err := m.values(node, cmd, args)
	if err != nil {
		return err
	}
	text, err := json.Marshal(values)
	if err != nil {
		return err
	}
	request, reply := newMessage(m.Input()), newMessage(m.Output())
	if err := node.Codec.UnmarshalJSON(text, request); err != nil {
		return err
	}
	if err := node.Invoke(cmd.Context(), fmt.Sprintf("/%s/%s", m.Parent().FullName(), m.Name()), request, reply); err != nil {
		return err
	}
	return node.PrintProto(reply)
}

// values returns the request's fields as JSON has them.
func (m *method) values(node client.Context, cmd *cobra.Command, args []string) (map[protoreflect.Name]any, error) {
	values := map[protoreflect.Name]any{}
	for i, arg := range args {
		if err := m.args[min(i, len(m.args)-1)].put(values, node, arg); err != nil {
			return nil, err
		}
	}
	for name, f := range m.flags {
		if flag := cmd.Flag(name); flag.Changed {
			if err := f.put(values, node, flag.Value.String()); err != nil {
				return nil, fmt.Errorf("--%s: %w", name, err)
			}
		}
	}
	if m.Input().Fields().ByName(pagination) == nil {
		return values, nil
	}
	set, err := client.FlagSetWithPageKeyDecoded(cmd.Flags())
	if err != nil {
		return nil, fmt.Errorf("--%s is not the next_key of a reply: %w", flags.FlagPageKey, err)
	}
	values[pagination], err = client.ReadPageRequest(set)
	return values, err
}

// newMessage returns the generated type, which prints as REST does.
func newMessage(descriptor protoreflect.MessageDescriptor) proto.Message {
	message, _ := reflect.New(proto.MessageType(string(descriptor.FullName())).Elem()).Interface().(proto.Message)
	return message
}
