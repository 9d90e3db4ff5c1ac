package localfs

import (
	"os/user"
	"strconv"
)

// accounts translates between the numbers and the names of this machine's users, or of its groups. It asks for each only once.
type accounts struct {
	// These return "" for an account that the machine does not know.
	lookUpName, lookUpNumber func(string) string

	names   map[uint32]string
	numbers map[string]string
}

func newAccounts(lookUpName, lookUpNumber func(string) string) *accounts {
	return &accounts{lookUpName: lookUpName, lookUpNumber: lookUpNumber, names: make(map[uint32]string), numbers: make(map[string]string)}
}

// field turns a look-up of package user into one that returns a field of the result, or "".
func field[Account any](lookUp func(string) (*Account, error), pick func(*Account) string) func(string) string {
	return func(key string) string {
		if account, err := lookUp(key); err == nil {
			return pick(account)
		}
		return ""
	}
}

func localUsers() *accounts {
	return newAccounts(field(user.LookupId, func(u *user.User) string { return u.Username }), field(user.Lookup, func(u *user.User) string { return u.Uid }))
}

func localGroups() *accounts {
	return newAccounts(field(user.LookupGroupId, func(g *user.Group) string { return g.Name }), field(user.LookupGroup, func(g *user.Group) string { return g.Gid }))
}

// name returns "" if the number has none here.
func (a *accounts) name(number uint32) string {
	name, asked := a.names[number]
	if !asked {
		name = a.lookUpName(strconv.FormatUint(uint64(number), 10))
		a.names[number] = name
	}
	return name
}

// find returns the local number for a stored account: that of its name, or else the stored
// number. isOther says that here this number belongs to an account with another name.
func (a *accounts) find(number uint32, name string) (local uint32, isOther bool) {
	if name == "" {
		return number, false
	}
	if _, asked := a.numbers[name]; !asked {
		a.numbers[name] = a.lookUpNumber(name)
	}
	if parsed, err := strconv.ParseUint(a.numbers[name], 10, 32); err == nil {
		return uint32(parsed), false
	}
	return number, a.name(number) != ""
}
