"""HiGHS: a `program` whose `rows` come and go, its proven `dual_bound`, and one large `interior` solve."""
