package etcd

import "testing"

func TestBalanceWithNoLiveInstance(t *testing.T) {
	for _, targets := range [][]Target{nil, {{Name: "r1"}, {Name: "r2", Passive: true}}} {
		m, err := New(Config{Endpoints: []string{"127.0.0.1:0"}, Self: Instance{Name: "a"}})
		if err != nil {
			t.Fatal(err)
		}
		m.SetTargets(targets)
		if take := m.balance(); len(take) > 0 {
			t.Errorf("an instance that is not registered takes %v", take)
		}
	}
}
