// Package mappings tests translation from a client's side, in front of a device
// whose modules and data each test makes up, in memory and on a fake clock.
//
//	go test ./test/mappings -run Property -cases 10000
//	go test ./test/mappings -run 'Property/^42$'    # one seed
package mappings
