<?xml version="1.0" encoding="UTF-8"?>
<archive target="青禾市水务局/文书档案库">
<object type="文件">
<property name="全宗号" value="316"/>
<property name="立档单位名称" value="青禾市水务局"/>
<property name="件号" value="0001"/>
<property name="档号" value="316-2024-Y-0001"/>
<property name="年度" value="2024"/>
<property name="文号" value="青水〔2024〕1号"/>
<property name="责任者" value="青禾市水务局"/>
<property name="题名" value="关于第1期河道清淤的通知"/>
<property name="成文日期" value="20240315"/>
<property name="保管期限" value="永久"/>
<property name="密级" value="公开"/>
<object type="组件">
<property name="计算机文件名" value="316-2024-Y-0001.docx"/>
<property name="计算机文件大小" value="880"/>
</object>
<object type="过程">
<property name="机构人员类型" value="个人"/>
<property name="机构人员名称" value="林晓岚"/>
<property name="业务行为" value="归档"/>
<property name="行为时间" value="2024-09-02T09:15:00"/>
</object>
</object>
</archive>
