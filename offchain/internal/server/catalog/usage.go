package catalog

import "github.com/cumulusnet/cumulus/offchain/internal/channel"

// Usage sums up some files. The catalog keeps it current, so reading it costs nothing.
type Usage struct {
	// Files counts them all, and Paid those that have had a deal open.
	Files, Paid int64
	// Owed counts those that the server must keep, and Deals the running deals. A set is one deal.
	Owed, Deals int64
	// Reserved is the stored size of the files once whole, and Held of what has arrived.
	Reserved, Held int64
	// Damaged counts the damaged chunks of files that are owed.
	Damaged int64
}

// Pending counts the files that have cost their owners nothing yet.
func (u Usage) Pending() int64 { return u.Files - u.Paid }

// add counts a file in with a sign of 1, and out with -1.
func (u *Usage) add(f *File, sign int64) {
	u.Files += sign
	if f.Paid {
		u.Paid += sign
	}
	for _, r := range f.Receipts {
		if r.Deal != 0 {
			u.Deals += sign
		}
	}
	u.Reserved += sign * int64(f.Layout().Bytes(f.Chunks))
	u.Held += sign * int64(f.Layout().Bytes(f.Checked))
	if f.Owed() {
		u.Owed += sign
		u.Damaged += sign * int64(f.Damaged)
	}
}

// account is what one address has to do with the files.
type account struct {
	owned Usage
	// opened counts its parts, as owner or auditor, where a deal opened, and unopened the others.
	opened, unopened int64
}

func (a account) standing() channel.Standing {
	switch {
	case a.opened > 0:
		return channel.Customer
	case a.unopened > 0:
		return channel.Newcomer
	}
	return channel.Stranger
}

// Usage sums up all files.
func (c *Catalog) Usage() Usage {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.usage
}

// UsageOf sums up one owner's files. It also counts the pending files of her
// peers: all customers if she is one, and else all other owners.
func (c *Catalog) UsageOf(owner string) (hers Usage, peersPending int64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	a := c.accounts[owner]
	if a.standing() == channel.Customer {
		return a.owned, c.customersPending
	}
	return a.owned, c.usage.Pending() - c.customersPending
}

// Standing says what an account has at stake in the files.
func (c *Catalog) Standing(address string) channel.Standing {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.accounts[address].standing()
}

// HasDeal reports whether a deal is among the receipts.
func (c *Catalog) HasDeal(id uint64) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.deals[id]
}

// Watch calls changed for every record now, and after each change from then on,
// with nil for a side on which the file has none. That lets others keep indexes
// of their own. It must neither change the records nor call the catalog.
func (c *Catalog) Watch(changed func(before, after *File)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watchers = append(c.watchers, changed)
	for _, f := range c.files {
		changed(nil, f)
	}
}

func (c *Catalog) count(f *File, sign int64) {
	c.usage.add(f, sign)
	c.countDamage(f, sign)
	c.changeAccount(f.Owner, func(a *account) {
		a.owned.add(f, sign)
		a.takePart(f.Paid, sign)
	})
	for _, r := range f.Receipts {
		c.changeAccount(r.Auditor, func(a *account) { a.takePart(r.Opened, sign) })
		if sign < 0 {
			delete(c.deals, r.Deal)
		} else if r.Deal != 0 {
			c.deals[r.Deal] = true
		}
	}
}

func (a *account) takePart(opened bool, sign int64) {
	if opened {
		a.opened += sign
	} else {
		a.unopened += sign
	}
}

func (c *Catalog) changeAccount(address string, change func(*account)) {
	a := c.accounts[address]
	if a.standing() == channel.Customer {
		c.customersPending -= a.owned.Pending()
	}
	change(&a)
	if a.standing() == channel.Customer {
		c.customersPending += a.owned.Pending()
	}
	if c.accounts[address] = a; a == (account{}) {
		delete(c.accounts, address)
	}
}
