package s3

// OperationNames returns the name of every operation in the table.
func OperationNames() (names []string) {
	for _, op := range operations {
		names = append(names, op.name)
	}
	return names
}
