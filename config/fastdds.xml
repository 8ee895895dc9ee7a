<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS over a radio link that comes and goes. The launch files apply it by themselves. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <!-- UDP only: a killed process can leave shared memory locked. -->
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <!-- The most that any ROS node sends in a packet. A longer packet would be cut short each
           time that it was sent, and hold up all that its publisher sends after it. -->
      <maxMessageSize>65500</maxMessageSize>
      <!-- The most that a stock Linux allows, which then holds twice as much as by default. -->
      <sendBufferSize>212992</sendBufferSize>
      <receiveBufferSize>212992</receiveBufferSize>
      <!-- How many nodes to look for at each peer. -->
      <maxInitialPeersRange>9</maxInitialPeersRange>
      <!-- A dead link must not stall the node that sends on it. -->
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="uavwsn" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>udp</transport_id>
      </userTransports>
      <!-- We send one frame at a time, so that a loss costs a fragment and not the whole message. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.max_message_size</name><value>1400</value></property>
        </properties>
      </propertiesPolicy>
      <!-- A packet goes to each address of its receiver. By default only four are tried, and a
           computer with Docker, a VPN and two radios has more. -->
      <allocation>
        <remote_locators><max_unicast_locators>32</max_unicast_locators></remote_locators>
      </allocation>
      <!-- Every address, and loopback too: nodes on one computer must not need its radio's. -->
      <defaultUnicastLocatorList>
        <locator><udpv4><address>0.0.0.0</address></udpv4></locator>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>0.0.0.0</address></udpv4></locator>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <metatrafficMulticastLocatorList>
          <locator><udpv4><address>239.255.0.1</address></udpv4></locator>
        </metatrafficMulticastLocatorList>
        <discovery_config>
          <!-- Longer than any sortie: peers stay matched through an outage, so nothing has to
               be discovered again over a weak link, and neither side forgets the other alone. -->
          <leaseDuration><sec>7200</sec></leaseDuration>
          <leaseAnnouncement><sec>10</sec></leaseAnnouncement>
          <!-- With the default five, a node that starts late waits for the next announcement. -->
          <initialAnnouncements>
            <count>10</count>
            <period><sec>0</sec><nanosec>300000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <data_writer profile_name="uavwsn" is_default_profile="true">
    <!-- Or each fragment of a large message would ask what is missing, and a slow radio would be
         filled with copies of what was still on its way. -->
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <times>
      <!-- How soon a lost reliable message is noticed. -->
      <heartbeatPeriod><sec>0</sec><nanosec>500000000</nanosec></heartbeatPeriod>
    </times>
  </data_writer>
</profiles>
