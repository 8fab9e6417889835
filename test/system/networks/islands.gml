graph [
  multigraph 1
  node [
    id 0
    label "0"
  ]
  node [
    id 1
    label "1"
  ]
  node [
    id 2
    label "2"
  ]
  node [
    id 3
    label "3"
  ]
  node [
    id 4
    label "4"
  ]
  node [
    id 5
    label "5"
  ]
  node [
    id 6
    label "6"
  ]
  node [
    id 7
    label "7"
  ]
  node [
    id 8
    label "8"
  ]
  node [
    id 9
    label "9"
  ]
  node [
    id 10
    label "10"
  ]
  node [
    id 11
    label "11"
  ]
  node [
    id 12
    label "12"
  ]
  node [
    id 13
    label "13"
  ]
  edge [
    source 0
    target 1
    key 0
  ]
  edge [
    source 0
    target 2
    key 0
  ]
  edge [
    source 0
    target 4
    key 0
  ]
  edge [
    source 0
    target 4
    key 1
  ]
  edge [
    source 0
    target 5
    key 0
  ]
  edge [
    source 0
    target 6
    key 0
  ]
  edge [
    source 1
    target 3
    key 0
  ]
  edge [
    source 1
    target 7
    key 0
  ]
  edge [
    source 3
    target 5
    key 0
  ]
  edge [
    source 3
    target 6
    key 0
  ]
  edge [
    source 3
    target 3
    key 0
  ]
  edge [
    source 4
    target 7
    key 0
  ]
  edge [
    source 7
    target 8
    key 0
  ]
  edge [
    source 9
    target 10
    key 0
  ]
  edge [
    source 9
    target 11
    key 0
  ]
  edge [
    source 10
    target 12
    key 0
  ]
  edge [
    source 10
    target 10
    key 0
  ]
  edge [
    source 11
    target 12
    key 0
  ]
  edge [
    source 11
    target 12
    key 1
  ]
]
