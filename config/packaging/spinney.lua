-- A Wireshark dissector for Spinney's control frames, beacons and claims: see docs/wire-format.md.
--
--     tshark -X lua_script:spinney.lua -r capture.pcap
--
-- Messages travel on a byte stream, so the first pass puts each sender's stream together and notes
-- which messages every frame completes. That needs the capture to begin between two messages.

-- luacheck: read globals base ByteArray DissectorTable expert Pref Proto ProtoExpert ProtoField

local spinney = Proto("spinney", "Spinney")
spinney.prefs.ethertype = Pref.uint("Ethertype", 0x88b5, "As in the routers' configuration")

local HEADER_SIZE, SIGNATURE_SIZE, MESSAGE_HEADER_SIZE, BEACON_SIZE = 32, 16, 4, 21
local CLAIM_KIND_AT = 30

-- Numbers the words of `text` from `first`.
local function numbered(first, text)
    local names = {}
    for word in text:gmatch("%S+") do
        names[first], first = word, first + 1
    end
    return names
end

local algorithms = numbered(0, "ghs ghs-ties dalal hs1 hs2 humblet")
local messages = numbered(1, "epoch step repair record ask invite progress resumed query answer")
local steps = numbered(0, "greet scout refine interim-switch build switch survey")
local reasons = numbered(0, [[
    none missing no-carrier disabled silent one-way self-loop shared-segment version-mismatch
    key-mismatch tree-mismatch algorithm-mismatch forwarder-mismatch mtu-mismatch damped fault
    neighbor-reset protocol-error converging drained not-in-tree stopped lossy stalled]])

-- Fields. An item takes `size` bytes. It may have `bits` inside it, or be followed by as many
-- repeats of `each` as its value says. A layout that is `optional` is absent from older frames.

local fields = {}

local function item(kind, size, name, title, ...)
    fields[name] = fields[name] or ProtoField[kind]("spinney." .. name, title, ...)
    return {field = fields[name], size = size}
end

local function number(size, name, title, names)
    return item("uint" .. 8 * size, size, name, title, base.DEC, names)
end

local function opaque(size, name, title)
    return item("uint" .. 8 * size, size, name, title, base.HEX)
end

local function flags(name, words)
    local byte = opaque(1, name .. ".flags", "Flags")
    byte.bits = {}
    for bit, word in ipairs(numbered(1, words)) do
        byte.bits[bit] = item("bool", 1, name .. "." .. word, word, 8, nil, 2 ^ (bit - 1))
    end
    return byte
end

local function counted(counter, each)
    counter.each = each
    return counter
end

local function optional(layout)
    layout.optional = true
    return layout
end

local function node(name, title)
    return {item("ipv4", 4, name, title), opaque(4, name .. "_bits", title .. "'s random bits")}
end

local function text(name, title)
    return {field = item("string", 0, name, title).field, size = 1, is_text = true}
end

-- Layouts: lists of items and of other layouts.

local header = {
    number(1, "version", "Version"), flags("frame", "signed"), number(2, "length", "Length"),
    number(8, "serial", "Serial"), opaque(8, "nonce", "Nonce"), opaque(8, "echo", "Echo"),
    number(4, "ack", "Acknowledged"),
}
local capabilities = opaque(4, "capabilities", "Capabilities")
local hello = {
    node("hello.router", "Router"), opaque(4, "hello.port", "Port id"),
    opaque(8, "hello.challenge", "Challenge"), opaque(8, "hello.heard", "Heard"),
    number(4, "hello.dead_ms", "Dead (ms)"), number(4, "hello.grace_ms", "Grace (ms)"),
    number(2, "hello.mtu", "MTU"), number(1, "hello.algorithm", "Algorithm", algorithms),
    number(1, "hello.refusal", "Refusal", reasons),
    flags("hello", "encapsulated holding poll skip_survey refuses_key drained held_out fault"),
    optional({
        capabilities, item("ipv4", 4, "hello.leader", "Leader"),
        number(1, "hello.onward", "Onward", numbered(0, "nowhere back elsewhere")),
    }),
}
local count = {number(2, "count.number", "Frame number"), number(1, "count.loss", "Loss (%)")}
local introduction = {
    number(4, "introduction.mtu", "Port's MTU"), text("introduction.name", "Router's name"),
    text("introduction.port", "Port's name"), text("introduction.fault", "Fault"),
}
local offset, signature = number(4, "offset", "Offset"), item("bytes", 0, "signature", "Signature")
local message_type = number(1, "message", "Message", messages)
local step = number(1, "step", "Step", steps)
local step_type, rest = item("string", 1, "type", "Type"), item("bytes", 0, "rest", "Other bytes")

local epoch = {number(8, "epoch", "Epoch"), opaque(8, "origin", "Origin")}
local cost, tag = number(4, "cost", "Cost"), opaque(4, "tag", "Tag")
local weight, level = number(8, "weight", "Weight"), number(1, "level", "Level")
local key = {weight, node("low", "Low end"), node("high", "High end"), tag}
local router, top, flag = node("router", "Router"), node("top", "Top"), number(1, "flag", "Flag")
local fragment = node("fragment", "Fragment")
local neighbor = node("neighbor", "Neighbour")

local function for_routers(each)
    return counted(number(4, "routers", "Routers"), each)
end

local function for_links(each)
    return counted(number(2, "links", "Links"), each)
end

local routers, view = for_routers(router), for_routers({router, for_links({weight, neighbor, tag})})
local minimum = {router, weight, opaque(8, "fraction", "Fraction")}
local site = {router, flags("site", "broken"), for_links({
    neighbor, tag, cost, number(4, "cost_back", "Cost back"), flags("link", "drained in_tree"),
})}

local beacon_number, since = number(8, "beacon.number", "Beacon"), number(8, "since", "Since")
local remark = text("report.text", "Text")
local entry_types = numbered(1, "alarm port remark trace reached forget moves relieved")
local entry_type = number(1, "report.entry", "Entry", entry_types)
local alarms = numbered(0, [[
    duplicate-id epoch-number forwarder memory limit stalled data-path loop access]])
local quoted = item("bytes", 16, "claim.quoted", "Quoted cookie")
local entries = {
    alarm = {remark, since, number(1, "report.alarm", "Alarm", alarms)},
    port = {
        remark, since, text("report.port", "Port"),
        item("ipv4", 4, "report.neighbor", "Neighbour"), tag,
        number(1, "report.reason", "Reason", reasons),
        number(1, "report.held_out", "Held out", reasons),
        number(2, "report.stopped", "Sources whose frames stop"),
        flags("report.port", "drained restarting forgotten"),
    },
    remark = remark,
    trace = {beacon_number, for_routers(router[1])},
    reached = {router, beacon_number},
    forget = {router[1], item("ipv4", 4, "report.other", "Other router")},
    relieved = {router, number(2, "report.relieved", "Access port's number"), quoted},
    moves = {
        number(4, "report.takeovers", "Takeovers"),
        number(4, "report.stp_changes", "Topology changes of STP"),
    },
}
local report_head = {flags("report", "beacons too_long"), number(2, "report.size", "Report size")}
local beacon = {flags("beacon", "signed"), node("beacon.router", "Router"), beacon_number}
local claim_kinds = numbered(1, "open poll ask resign hosts")
local claim = {
    node("claim.router", "Router"), number(2, "claim.number", "Port's number"),
    item("string", 16, "claim.port", "Port's name"), number(1, "claim.kind", "Kind", claim_kinds),
    flags("claim", "signed sound undrained listed"), number(2, "claim.routers", "Routers"),
    number(2, "claim.priority", "Priority"), item("bytes", 16, "claim.cookie", "Cookie"),
    quoted, number(2, "claim.port_vlan", "Port's VLAN"),
}
local hosts = counted(number(1, "claim.hosts", "Hosts"), {
    item("ether", 6, "claim.host", "Host"), number(2, "claim.vlan", "VLAN"),
})

local bodies = {
    epoch = {epoch, cost, flags("terms", "usable parent drained"), optional({capabilities})},
    repair = {epoch, key, flags("repair", "closed drill low_end_open high_end_open spare")},
    record = {
        number(8, "record.number", "Number"), router, text("record.name", "Name"),
        text("record.version", "Version"),
    },
    ask = {router[1]},
    invite = epoch,
    progress = {
        number(4, "progress.beat", "Beat"),
        number(1, "progress.state", "State",
               numbered(0, "moving awaiting-others awaiting-you awaiting-nobody")),
        number(4, "progress.travelled", "Round trips on its way (us)"),
    },
    resumed = {epoch[1], router},
    query = routers,
    answer = {number(8, "answer.congestion", "Congestion"), for_routers({router, beacon_number})},
}

-- What travels inside a step: for each protocol, its types in order, with their layouts.
local function protocol(names, layouts)
    return {names = numbered(0, names), layouts = layouts}
end

local GHS = "connect initiate test accept reject report change-root done"
local changed = {flags("switch", "changed")}
local protocols = {
    switch = protocol("ready graft", {ready = changed, graft = changed}),
    ghs = protocol(GHS, {
        connect = {level}, initiate = {level, key, flag}, test = {level, key}, report = {key, top},
        done = top,
    }),
    ["ghs-ties"] = protocol(GHS .. " wanted cancel cancelled", {
        connect = {level, fragment}, initiate = {level, fragment, flag}, test = {level, fragment},
        report = {weight, top}, ["change-root"] = {flag}, done = top, wanted = {level},
    }),
    dalal = protocol("connect join master done", {
        connect = view, join = view, master = view, done = top,
    }),
    hs1 = protocol("record", {record = site}),
    hs2 = protocol("record not-tree", {record = site, ["not-tree"] = {flag, routers}}),
    humblet = protocol("connect list cycle report update", {
        connect = routers, list = routers, report = minimum, update = minimum,
    }),
}

spinney.fields = fields

local malformed = ProtoExpert.new("spinney.malformed", "Malformed", expert.group.MALFORMED,
                                  expert.severity.ERROR)
spinney.experts = {malformed}

-- Adds `layout` from `bytes` at `at`, and returns where it ends. Raises an error past the end.
local function add(tree, bytes, at, layout)
    if layout.optional and at == bytes:len() then
        return at
    elseif not layout.field then
        for _, part in ipairs(layout) do
            at = add(tree, bytes, at, part)
        end
        return at
    end

    local range = bytes(at, layout.size)
    if layout.is_text then
        range = bytes(at, 1 + range:uint())
        tree:add(layout.field, range, range:raw():sub(2))
        return at + range:len()
    end
    local branch = tree:add(layout.field, range)
    for _, bit in ipairs(layout.bits or {}) do
        branch:add(bit.field, range)
    end
    at = at + layout.size
    for _ = 1, layout.each and range:uint() or 0 do
        at = add(branch, bytes, at, layout.each)
    end
    return at
end

local function protocol_of(step_name, algorithm)
    if step_name == "switch" or step_name == "interim-switch" then
        return protocols.switch
    elseif step_name == "build" or (step_name ~= "survey" and algorithm == "hs2") then
        return protocols[algorithm]
    end
    return protocols.hs1
end

-- Adds the entries that are whole, for a report to an older router may be cut short.
local function add_report(tree, bytes, at)
    at = add(tree, bytes, at, report_head)
    local stop = math.min(at + bytes(at - 2, 2):uint(), bytes:len())

    while at + 3 <= stop and at + 3 + bytes(at + 1, 2):uint() <= stop do
        local branch = tree:add(entry_type.field, bytes(at, 1))
        add(branch, bytes, at + 3, entries[entry_types[bytes(at, 1):uint()]] or {})
        at = at + 3 + bytes(at + 1, 2):uint()
    end
    return at
end

-- Returns the message's name for the summary.
local function add_message(tree, bytes, algorithm)
    local name = messages[bytes(0, 1):uint()] or "unknown"
    local branch = tree:add(message_type.field, bytes(0, 1))
    local layout, at = bodies[name], MESSAGE_HEADER_SIZE

    if name == "step" then
        local inner = protocol_of(steps[bytes(at, 1):uint()], algorithm)
        local type_range = bytes(at + 1, 1)
        name = inner and inner.names[type_range:uint()] or "type " .. type_range:uint()
        layout = inner and inner.layouts[name]
        at = add(branch, bytes, at, step) + 1
        branch:add(step_type.field, type_range, name)
        branch:append_text(", " .. name)
    end
    at = add(branch, bytes, at, layout or {})
    if name == "record" and at + 3 <= bytes:len() then
        at = add_report(branch, bytes, at)
    end
    if at < bytes:len() then
        branch:add(rest.field, bytes(at))
    end
    return name
end

local streams, completed -- by the sender's nonce, and by frame number

function spinney.init()
    streams, completed = {}, {}
end

-- Takes in a segment, and returns the messages that it completes.
local function reassemble(stream, segment)
    local at, bytes, whole = segment(0, 4):uint(), segment:raw():sub(5), {}
    local known = (stream.next or at) - at

    if known < 0 or known >= #bytes then -- after a gap, or sent before
        return whole
    end
    stream.next = (at + #bytes) % 2 ^ 32
    stream.pending = stream.pending .. bytes:sub(known + 1)
    while #stream.pending >= MESSAGE_HEADER_SIZE do
        local high, middle, low = stream.pending:byte(2, 4)
        local size = MESSAGE_HEADER_SIZE + (high * 256 + middle) * 256 + low
        if #stream.pending < size then
            break
        end
        table.insert(whole, stream.pending:sub(1, size))
        stream.pending = stream.pending:sub(size + 1)
    end
    return whole
end

local function add_hello(tree, value, stream, summary)
    add(tree:add(value, "Hello"), value:tvb(), 0, hello)
    stream.algorithm = algorithms[value(38, 1):uint()]
    table.insert(summary, "hello from " .. tostring(value(0, 4):ipv4()))
end

local function add_segment(tree, value, stream, summary, packet)
    local branch = tree:add(value, "Segment")

    branch:add(offset.field, value(0, 4))
    completed[packet.number] = completed[packet.number] or reassemble(stream, value)
    for _, message in ipairs(completed[packet.number]) do
        local bytes = ByteArray.new(message, true):tvb("Message")
        table.insert(summary, add_message(branch, bytes, stream.algorithm))
    end
    if #completed[packet.number] == 0 then
        table.insert(summary, "segment")
    end
end

local function add_count(tree, value)
    add(tree:add(value, "Count"), value:tvb(), 0, count)
end

local function add_introduction(tree, value)
    add(tree:add(value, "Introduction"), value:tvb(), 0, introduction)
end

local field_readers = {add_hello, add_segment, add_count, add_introduction}

local function add_frame(tree, bytes, packet, summary)
    local at = add(tree, bytes, 0, header)
    local length, nonce = bytes(2, 2):uint(), tostring(bytes(12, 8):bytes())

    assert(bytes(0, 1):uint() == 1, "another version")
    assert(length >= HEADER_SIZE, "too short")
    streams[nonce] = streams[nonce] or {pending = ""}
    while at < length do
        local reader, size = field_readers[bytes(at, 1):uint()], bytes(at + 1, 2):uint()
        if reader then
            reader(tree, bytes(at + 3, size), streams[nonce], summary, packet)
        end
        at = at + 3 + size
    end
    if bytes(1, 1):bitfield(7) == 1 then
        tree:add(signature.field, bytes(length, SIGNATURE_SIZE))
    end
end

local function add_claim(tree, bytes, _, summary)
    local kind = claim_kinds[bytes(CLAIM_KIND_AT, 1):uint()] or "unknown"
    local at = add(tree, bytes, 4, {claim, kind == "hosts" and hosts or {}})

    if bytes(CLAIM_KIND_AT + 1, 1):bitfield(7) == 1 then
        tree:add(signature.field, bytes(at, SIGNATURE_SIZE))
    end
    table.insert(summary, "claim from " .. tostring(bytes(4, 4):ipv4()))
    table.insert(summary, kind)
end

function spinney.dissector(bytes, packet, root)
    local tree, summary = root:add(spinney, bytes()), {}
    local is_claim = bytes:len() >= 4 and bytes(0, 4):raw() == "SPNC"

    if not pcall(is_claim and add_claim or add_frame, tree, bytes, packet, summary) then
        tree:add_proto_expert_info(malformed)
        table.insert(summary, "malformed")
    end
    packet.cols.protocol = "Spinney"
    packet.cols.info = #summary > 0 and table.concat(summary, ", ") or "acknowledgement"
    return bytes:len()
end

local function dissect_beacon(bytes, packet, root)
    if bytes:len() < BEACON_SIZE or bytes(0, 4):raw() ~= "SPNB" then
        return false
    end
    local tree = root:add(spinney, bytes())

    add(tree, bytes, 4, beacon)
    if bytes:len() >= BEACON_SIZE + SIGNATURE_SIZE then
        tree:add(signature.field, bytes(BEACON_SIZE, SIGNATURE_SIZE))
    end
    packet.cols.protocol = "Spinney"
    packet.cols.info = "beacon from " .. tostring(bytes(5, 4):ipv4())
    return true
end

spinney:register_heuristic("udp", dissect_beacon)

local ethertypes, registered = DissectorTable.get("ethertype"), spinney.prefs.ethertype
ethertypes:add(registered, spinney)

function spinney.prefs_changed()
    ethertypes:remove(registered, spinney)
    registered = spinney.prefs.ethertype
    ethertypes:add(registered, spinney)
end
